package console

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/ctrld/ctrld/internal/daemon"
)

// probe answers 200, or 503 with a line per problem.
func probe(d *daemon.Daemon, problems func(*daemon.Daemon) []string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if found := problems(d); len(found) > 0 {
			http.Error(w, strings.Join(found, "\n"), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// unhealthy lists what a restart might mend. A dead device is not among it.
func unhealthy(d *daemon.Daemon) []string {
	if !d.Scanning() {
		return []string{"the scan is not running"}
	}
	return nil
}

// unready lists what keeps the daemon from doing its whole job.
func unready(d *daemon.Daemon) []string {
	problems, v := unhealthy(d), d.View()
	for i, device := range v.Spec().Devices {
		if !v.DeviceUp(i) {
			problems = append(problems, fmt.Sprintf("device %q is down", device.Name))
		}
	}
	return problems
}
