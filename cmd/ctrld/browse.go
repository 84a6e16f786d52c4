package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ctrld/ctrld/driver/opcua"
)

const maxBrowseDepth, maxBrowseLimit = 100, 50_000

type browseFlags struct {
	link   opcua.Options
	scope  opcua.Scope
	device string
	asJSON bool
}

// flagNames turns the config's keys, in which the driver words its remedies, into flags.
var flagNames = strings.NewReplacer(
	"password_file", "--password-file", "password_env", "--password-env", "allow_clear_password", "--allow-clear-password")

func newBrowseCommand() *cobra.Command {
	var f browseFlags
	cmd := &cobra.Command{
		Use:   "browse ENDPOINT",
		Short: "List an OPC UA server's variables as tag lines",
		Long: "List an OPC UA server's variables as tag lines to paste into a config. Nothing is written.\n" +
			"Without security flags it browses unsecured if the link cannot be secured, and says so.",
		Example: "  ctrld browse opc.tcp://127.0.0.1:4840",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.link.URL = args[0]
			if err := f.check(); err != nil {
				return invalid(err)
			}
			listing, err := f.browse(cmd)
			if err != nil {
				return errors.New(flagNames.Replace(err.Error()))
			}
			f.printGaps(cmd.ErrOrStderr(), listing)
			tags := browsedTags(listing.Variables)
			if f.asJSON {
				return printJSON(cmd.OutOrStdout(), tags)
			}
			return printTagLines(cmd.OutOrStdout(), f.device, tags)
		},
	}
	f.add(cmd)
	return cmd
}

func (f *browseFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.scope.Node, "node", "", "start at the node with this `id` (default: the Objects folder)")
	flags.IntVar(&f.scope.Depth, "depth", 10, "levels to look below the start")
	flags.IntVar(&f.scope.Limit, "limit", 5000, "most variables to look at")
	flags.StringVar(&f.device, "device", "dcs", "the device's `name` in the tag lines")
	flags.StringVar(&f.link.Security, "security", "", "`mode`: none, sign or encrypt")
	flags.StringVar(&f.link.Policy, "policy", "", "security policy's `name` (default: the strongest offered)")
	flags.StringArrayVar(&f.link.Trust, "trust", nil, "the server's SHA-256 `fingerprint`, or a certificate file or directory; may be repeated")
	flags.StringVar(&f.link.Certificate, "certificate", "", "client certificate `file` (default: one made under --state-dir)")
	flags.StringVar(&f.link.Key, "key", "", "`file` with the client certificate's key")
	flags.StringVar(&f.link.StateDir, "state-dir", "state", "`directory` that keeps the client certificate, as state_dir in a config")
	flags.StringVar(&f.link.User, "user", "", "user `name` (default: anonymous)")
	flags.StringVar(&f.link.PasswordFile, "password-file", "", "`file` that holds the password")
	flags.StringVar(&f.link.PasswordEnv, "password-env", "", "environment `variable` that holds the password")
	flags.BoolVar(&f.link.AllowClearPassword, "allow-clear-password", false, "send the password even where others could read it")
	flags.IntVar(&f.link.MaxNodes, "max-nodes", 0, "most nodes in a request (default: the server's limit)")
	flags.Var(newDuration(&f.link.Timeout, 10*time.Second), "timeout", "longest wait for each request")
	addJSONFlag(cmd, &f.asJSON)
}

func (f *browseFlags) check() error {
	if err := opcua.CheckURL(f.link.URL); err != nil {
		return err
	}
	var mistakes []error
	report := func(key string, err error) {
		mistakes = append(mistakes, fmt.Errorf("--%s: %s", strings.ReplaceAll(key, "_", "-"), flagNames.Replace(err.Error())))
	}
	f.link.Check(report)
	if _, err := opcua.ParseAddress(f.scope.Node); err != nil && f.scope.Node != "" {
		report("node", err)
	}
	within := func(key string, value, most int) {
		if value < 1 || value > most {
			report(key, fmt.Errorf("%d is out of range; use 1 to %d", value, most))
		}
	}
	within("depth", f.scope.Depth, maxBrowseDepth)
	within("limit", f.scope.Limit, maxBrowseLimit)
	if f.device == "" || f.device != printable(f.device) {
		report("device", fmt.Errorf("%q is not a device's name; use one such as dcs", f.device))
	}
	return errors.Join(mistakes...)
}

// browse falls back to an unsecured link only when no flag asked for security.
func (f *browseFlags) browse(cmd *cobra.Command) (*opcua.Listing, error) {
	listing, err := opcua.Browse(cmd.Context(), f.link, f.scope)
	if !errors.Is(err, opcua.ErrCannotSecure) ||
		slices.ContainsFunc([]string{"security", "policy", "trust", "certificate", "user"}, cmd.Flags().Changed) {
		return listing, err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%v\nBrowsing with security none instead: nothing is signed or encrypted.\n", err)
	unsecured := f.link
	unsecured.Security = "none"
	return opcua.Browse(cmd.Context(), unsecured, f.scope)
}

func (f *browseFlags) printGaps(w io.Writer, l *opcua.Listing) {
	if l.Unusable > 0 {
		fmt.Fprintf(w, "Left out %s that cannot be a tag, such as text or an array.\n", count(l.Unusable, "variable"))
	}
	if l.Denied > 0 {
		fmt.Fprintf(w, "The server would not browse %s.\n", count(l.Denied, "node"))
	}
	if l.TooDeep {
		fmt.Fprintf(w, "There are nodes below depth %d; raise --depth, or start lower with --node.\n", f.scope.Depth)
	}
	if l.TooMany {
		fmt.Fprintf(w, "The list is cut short by --limit %d; raise it, or start lower with --node.\n", f.scope.Limit)
	}
}
