// Package metrics shows a running daemon to Prometheus. It reads the daemon's
// counters and latest status when scraped, so it costs the scan nothing. Labels
// take their values from the config and from fixed lists, and so are bounded.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ctrld/ctrld/internal/daemon"
)

// Handler serves a daemon's metrics, with those of the process and the Go runtime.
func Handler(d *daemon.Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{d}, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

type collector struct{ daemon *daemon.Daemon }

// Describe sends nothing, since the series depend on the config in force.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	view := c.daemon.View()
	s := scrape{out: out, daemon: c.daemon, view: view, spec: view.Spec(), status: view.Status()}
	s.scan()
	s.devices()
	s.tags()
	s.loops()
	s.controllers()
}
