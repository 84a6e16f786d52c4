package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

func newHealthCommand() *cobra.Command {
	var api apiClient
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Exit with status 0 if a daemon's scan is running",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			client, err := api.client()
			if err := errors.Join(err, api.checkURL()); err != nil {
				return invalid(err)
			}
			client.Timeout = 2 * time.Second
			response, err := client.Get(strings.TrimRight(api.url, "/") + "/healthz")
			if err != nil {
				return unanswered(err)
			}
			defer response.Body.Close()
			if response.StatusCode != http.StatusOK {
				why, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
				return fmt.Errorf("%s: %s", response.Status, strings.TrimSpace(string(why)))
			}
			return nil
		},
	}
	api.addAddressFlags(cmd)
	return cmd
}
