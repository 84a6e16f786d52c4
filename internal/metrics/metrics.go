// Package metrics shows a running daemon to Prometheus. It reads the daemon's
// counters and latest status when scraped, so it costs the scan nothing. Labels
// take their values from the config and from fixed lists, and so are bounded.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/ctrld/ctrld/internal/daemon"
)

// Handler serves a daemon's metrics, with those of the process and the Go runtime.
func Handler(d *daemon.Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{d}, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerForTransactional(gatherer{d, registry, make(chan *bulk, 1)}, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// A gatherer adds the bulk to the registry's series.
type gatherer struct {
	daemon   *daemon.Daemon
	registry *prometheus.Registry
	// spare holds the bulk between scrapes. One that finds it taken makes its own.
	spare chan *bulk
}

func (g gatherer) Gather() (families []*dto.MetricFamily, done func(), err error) {
	var b *bulk
	select {
	case b = <-g.spare:
	default:
		b = newBulk()
	}
	families, err = g.registry.Gather()
	view := g.daemon.View()
	families = append(families, b.fill(view.Spec(), view.Status())...)
	return b.health.fill(families, view.Health()), func() {
		select {
		case g.spare <- b:
		default:
		}
	}, err
}

type collector struct{ daemon *daemon.Daemon }

// Describe sends nothing, since the series depend on the config in force.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	view := c.daemon.View()
	s := scrape{out: out, daemon: c.daemon, view: view, spec: view.Spec(), status: view.Status()}
	s.scan()
	s.devices()
	s.controllers()
}
