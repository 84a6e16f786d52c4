//go:build unix

package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ctrld/ctrld/hil"
	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/internal/testenv"
)

const (
	gradeSpeed = 150
	gradeSpan  = 3 * time.Hour
)

var newGrade = map[string]float64{"temperature": 90.44, "mw": 106994, "comonomer": 0.9234}

// A scoredPlant integrates its true errors from the grade change's first move.
type scoredPlant struct {
	plant.Plant
	mu sync.Mutex
	// firstMw is zero until that move.
	firstMw, mw float64
	elapsed     time.Duration
	iae         map[string]float64
}

func (p *scoredPlant) variable(name string) int {
	return slices.IndexFunc(p.Describe().Variables, func(v plant.Variable) bool { return v.Name == name })
}

func (p *scoredPlant) Set(variable int, value float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.firstMw == 0 && variable == p.variable("hydrogen") && math.Abs(value-p.Value(variable)) > 0.3 {
		p.firstMw, p.mw = p.Value(p.variable("mw")), p.Value(p.variable("mw"))
	}
	p.Plant.Set(variable, value)
}

func (p *scoredPlant) Step(dt time.Duration) {
	p.Plant.Step(dt)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.firstMw == 0 || p.elapsed >= gradeSpan {
		return
	}
	p.elapsed, p.mw = p.elapsed+dt, p.Value(p.variable("mw"))
	for name, setpoint := range newGrade {
		p.iae[name] += math.Abs(p.Value(p.variable(name))-setpoint) * dt.Hours()
	}
}

func (p *scoredPlant) progress() (halfway, done bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.firstMw != 0 && p.mw <= (p.firstMw+newGrade["mw"])/2, p.elapsed >= gradeSpan
}

// changeGrade runs the slurry example as a pair, and gives each CV's IAE.
func changeGrade(t *testing.T, etcd *testenv.Etcd, group string, kill bool) map[string]float64 {
	physics, err := hil.NewPlant("slurry", nil)
	if err != nil {
		t.Fatal(err)
	}
	scored := &scoredPlant{Plant: physics, iae: map[string]float64{}}
	server, err := hil.Serve(scored, hil.ServeOptions{OPCUA: ":0", Speed: gradeSpeed})
	if err != nil {
		t.Fatal(err)
	}
	go server.Run(t.Context()) //nolint:errcheck // a trip stops the plant, which is then never done
	t.Cleanup(func() { server.Close() })

	token, line := newToken(t, "operator")
	start := func() *process {
		dir := filepath.Join(t.TempDir(), "slurry")
		expectCommand(t, 0, "", "", "init", "slurry", dir)
		config := filepath.Join(dir, "ctrld.yaml")
		text, _ := os.ReadFile(config)
		text = fmt.Appendf(nil, "%s\nlisten: 127.0.0.1:0\nredundancy: {%s, name: %s, lease: 1s, checkpoint_every: 1s}\naccess:\n  tokens:\n%s",
			strings.Replace(string(text), "opc.tcp://127.0.0.1:4840", server.OPCUAURL(), 1), plainEtcd(etcd.Addr), group, line)
		if err := os.WriteFile(config, text, 0o600); err != nil {
			t.Fatal(err)
		}
		return startDaemon(t, config, "--speed", fmt.Sprint(gradeSpeed))
	}
	primary := start()
	primary.awaitGroup("primary", "no standby")
	standby := start()
	standby.awaitGroup("standby", "")

	// Just after a solve, so that all three setpoints arrive within one control period.
	solves := `ctrld_solve_duration_seconds_count{controller="reactor"}`
	primary.awaitMetric(solves, primary.metric(solves)+2, math.Inf(1))
	primary.expect(200, "", "POST /api/v1/controllers/reactor", fmt.Sprintf(
		`{"cv": {"temperature": {"setpoint": %v}, "mw": {"setpoint": %v}, "comonomer": {"setpoint": %v}}}`,
		newGrade["temperature"], newGrade["mw"], newGrade["comonomer"]), "Authorization", "Bearer "+token)

	testenv.Await(t, "Mw is halfway", func() bool { halfway, _ := scored.progress(); return halfway })
	if kill {
		primary.kill()
		primary = standby
	}
	testenv.Await(t, "the span has passed", func() bool { _, done := scored.progress(); return done })
	if state := primary.status().Controllers["reactor"].State; state != "controlling" || strings.Contains(primary.printed(), "state=fallback") {
		t.Errorf("the controller is %s, or has fallen back", state)
	}
	return scored.iae
}

// At this speed the takeover leaves the plant alone for three to four minutes, where a real one takes seconds.
func TestGroupChangesGradeAsWellWithThePrimaryKilledHalfway(t *testing.T) {
	etcd := testenv.StartEtcd(t, "--heartbeat-interval", "50", "--election-timeout", "500")
	var undisturbed, killed map[string]float64
	t.Run("runs", func(t *testing.T) {
		t.Run("undisturbed", func(t *testing.T) {
			t.Parallel()
			undisturbed = changeGrade(t, etcd, "undisturbed", false)
		})
		t.Run("killed", func(t *testing.T) {
			t.Parallel()
			killed = changeGrade(t, etcd, "killed", true)
		})
	})
	for name := range newGrade {
		ratio := killed[name] / undisturbed[name]
		t.Logf("%s: IAE %.4g against %.4g, a ratio of %.3f", name, killed[name], undisturbed[name], ratio)
		if !(math.Abs(ratio-1) <= 0.05) {
			t.Errorf("the IAE of %s is not within 5 %%", name)
		}
	}
}
