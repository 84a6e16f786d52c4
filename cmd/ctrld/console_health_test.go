package main

import (
	"math"
	"testing"
)

func TestLoopHealthCarriesOnThroughAReload(t *testing.T) {
	t.Parallel()
	token, line := newToken(t, "engineer")
	daemon, _ := startSite(t, "access:\n  tokens:\n"+line)
	const service = `ctrld_loop_service_seconds_total{loop="heating"}`
	daemon.awaitMetric(service, 1, math.Inf(1))
	daemon.expect(200, "heating", "POST /api/v1/loops/heating", `{"mode": "manual"}`, "Authorization", "Bearer "+token)
	daemon.expect(200, `"mode":"manual"`, "POST /api/v1/reload", "", "Authorization", "Bearer "+token)
	// In manual it earns no more, so all of this is from before.
	daemon.awaitMetric(service, 1, math.Inf(1))
}
