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
		v := d.View()
		_ = json.NewEncoder(w).Encode(view.New(v.Spec(), v.Status(), v.DeviceUp)) // the client has gone
	}
}
