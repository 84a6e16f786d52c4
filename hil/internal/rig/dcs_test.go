package rig

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/hil/internal/reactor/slurry"
)

// A desk plays both ctrld and the operator at the slurry plant's points.
type desk struct {
	*testing.T
	*Rig
	count float64
}

func newDesk(t *testing.T, withDCS bool) *desk {
	p, err := slurry.Kind().New(nil)
	if err != nil {
		t.Fatal(err)
	}
	return &desk{T: t, Rig: New(p, Options{DCS: withDCS})}
}

func (d *desk) get(name string) float64 { return d.Read(d.pointNamed(name)).Value }

func (d *desk) put(name string, value float64) {
	d.Helper()
	if outcome := d.Write(d.pointNamed(name), value); outcome != driver.OK {
		d.Fatalf("%s = %g: %v", name, value, outcome)
	}
}

func (d *desk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *desk) want(name string, value float64) {
	d.Helper()
	if got := d.get(name); math.Abs(got-value) > 1e-6 {
		d.Fatalf("at %v %s = %g, want %g", d.Now(), name, got, value)
	}
}

// beat keeps the heartbeat alive for some seconds, and refreshes butene's remote setpoint unless that is 0.
func (d *desk) beat(seconds int, butene float64) {
	for range seconds {
		d.count++
		d.put("heartbeat", d.count)
		d.put("apc_ready", 1)
		if butene != 0 {
			d.put("butene", butene)
		}
		d.wait(1)
	}
}

func (d *desk) wait(seconds int) { d.Advance(d.Now() + time.Duration(seconds)*time.Second) }

func (d *desk) engage() {
	d.Helper()
	d.beat(1, 0)
	d.must(d.Operate("apc_request", "on"))
	d.put("butene", d.get("butene_sp"))
	d.put("butene_init_ack", 1)
	d.want("butene_mode", 2)
}

func TestTheDCSKeepsThePlantsOwnPointsInPlace(t *testing.T) {
	plain, all := newDesk(t, false).Points(), newDesk(t, true).Points()
	if !slices.Equal(plain, all[:len(plain)]) {
		t.Errorf("the points moved: %v", all[:len(plain)])
	}
}

func TestALoopEntersCascadeOnlyThroughTheHandshake(t *testing.T) {
	d := newDesk(t, true)
	d.put("butene_init_ack", 1)
	d.put("apc_request", 1)
	d.want("apc_permit", 0)
	d.beat(2, 200)
	d.want("apc_permit", 1)
	d.want("heartbeat_echo", 2)
	d.want("butene_init_request", 1)
	d.want("butene_init_ack", 0)
	d.put("butene_init_ack", 1)
	d.beat(2, 200)
	d.want("butene_mode", 1)
	d.want("butene_pv", 150)
	d.beat(1, 150)
	d.want("butene_mode", 2)
	d.want("butene_init_request", 0)
}

func TestTheFlowLagsAClampedAndRampedSetpoint(t *testing.T) {
	d := newDesk(t, true)
	d.engage()
	d.beat(5, 155)
	d.want("butene_pv", 155-5/math.E)
	d.put("butene_sp_high", 180)
	d.beat(1, 240)
	d.want("butene_sp", 155+180/20)
	d.want("butene_high_limited", 0)
	d.beat(100, 240)
	d.want("butene_flow", 180)
	d.want("butene_high_limited", 1)
}

func TestTheWatchdogShedsOnceAndAwaitsTheOperator(t *testing.T) {
	d := newDesk(t, true)
	d.engage()
	d.beat(5, 160)
	d.wait(13)
	d.want("butene_mode", 2)
	d.wait(1)
	d.want("butene_mode", 1)
	d.beat(60, 200)
	for name, value := range map[string]float64{"watchdog_tripped": 1, "shed_count": 1, "apc_permit": 0, "butene_mode": 1, "butene_sp": 160} {
		d.want(name, value)
	}
	d.engage()
	d.want("watchdog_tripped", 0)
	d.put("apc_request", 0)
	d.want("butene_mode", 1)
	d.want("shed_count", 1)
}

func TestAnUnrefreshedLoopShedsAlone(t *testing.T) {
	d := newDesk(t, true)
	d.engage()
	d.beat(29, 0)
	d.want("butene_mode", 2)
	d.beat(1, 0)
	d.beat(5, 150)
	d.want("butene_target_mode", 1)
	d.want("butene_mode", 1)
	d.want("apc_permit", 1)
}

func TestManualIsBumplessBothWays(t *testing.T) {
	d := newDesk(t, true)
	d.engage()
	d.must(d.Operate("butene_target_mode", "man"))
	d.beat(5, 200)
	d.want("butene_pv", 150)
	d.put("butene_manual_out", 25)
	d.beat(120, 200)
	d.must(d.Operate("butene_target_mode", "rcas"))
	d.beat(5, 200)
	d.want("butene_init_request", 1)
	d.want("butene_pv", 105)
}

func TestAStuckValveWindsItsLoopToTheLimit(t *testing.T) {
	d := newDesk(t, true)
	d.engage()
	d.must(d.Fault("butene", "stuck"))
	d.beat(60, 170)
	d.want("butene_pv", 150)
	d.want("butene_high_limited", 1)
	d.must(d.Fault("butene", "none"))
	d.beat(150, 170)
	d.want("butene_pv", 170)
}

func TestFaultsWithoutADCS(t *testing.T) {
	d := newDesk(t, false)
	d.must(d.Fault("butene", "stuck"))
	d.put("butene", 170)
	d.wait(1)
	d.want("butene", 170)
	d.want("butene_flow", 150)
	d.must(d.Fault("butene", "refused"))
	if outcome := d.Write(d.pointNamed("butene"), 100); outcome != driver.Refused {
		t.Errorf("the write was %v", outcome)
	}
	d.must(d.Fault("butene_flow", "spiking"))
	d.wait(5)
	d.want("butene_flow", 170)
	d.wait(1)
	d.want("butene_flow", 170+180/4)
}

func TestBadEntriesNameTheRemedy(t *testing.T) {
	d := newDesk(t, true)
	for want, err := range map[string]error{
		"dcs: true":       newDesk(t, false).Operate("apc_request", "on"),
		"apc_request":     d.Operate("apc_reqest", "on"),
		"no writable":     d.Operate("apc_permit", "on"),
		"auto or rcas":    d.Operate("butene_target_mode", "cas"),
		"range":           d.Operate("butene_local_sp", "NaN"),
		"butene_local_sp": d.Set("butene", 100),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
