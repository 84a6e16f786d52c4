package console

import (
	"encoding/json"
	"net/http"

	"github.com/ctrld/ctrld/internal/daemon"
	"github.com/ctrld/ctrld/internal/view"
)

func serveStatus(d *daemon.Daemon) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		_ = json.NewEncoder(w).Encode(view.New(d.Spec(), d.Status(), d.DeviceUp)) // the client has gone
	}
}
