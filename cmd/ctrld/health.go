package main

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

func newHealthCommand() *cobra.Command {
	var url string
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Exit with status 0 if a daemon's scan is running",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			client := http.Client{Timeout: 2 * time.Second}
			response, err := client.Get(strings.TrimSuffix(url, "/") + "/healthz")
			if err != nil {
				return err
			}
			defer response.Body.Close()
			if response.StatusCode != http.StatusOK {
				why, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
				return fmt.Errorf("%s: %s", response.Status, strings.TrimSpace(string(why)))
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&url, "url", "http://"+demoListen, "the daemon's address")
	return cmd
}
