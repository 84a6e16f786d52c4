package hil

import (
	"errors"
	"path/filepath"
	"strings"
	"time"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/internal/strictyaml"
	"github.com/ctrld/ctrld/model"
)

const scenarioVersion = 1

// A Scenario runs one plant and one list of events under one or more named runs,
// and states what is expected of their scores.
type Scenario struct {
	file scenarioFile
	root *strictyaml.Node
	// configs holds each run's config.
	configs []*config.Config
}

type scenarioFile struct {
	Version int    `yaml:"version"`
	Name    string `yaml:"name"`
	Config  string `yaml:"config"`
	// Override is merged over the config in every run.
	Override *strictyaml.Node  `yaml:"override"`
	Plant    string            `yaml:"plant"`
	Options  map[string]string `yaml:"options"`
	// DCS puts the simulated DCS in front of the plant.
	DCS   bool   `yaml:"dcs"`
	Noise bool   `yaml:"noise"`
	Seed  uint64 `yaml:"seed"`
	// LeadIn runs unscored before time zero, so that controllers are in charge by then.
	LeadIn   time.Duration `yaml:"lead_in"`
	Duration time.Duration `yaml:"duration"`
	Events   []event       `yaml:"events"`
	Runs     []run         `yaml:"runs"`
	Expect   []expectation `yaml:"expect"`
}

type run struct {
	Name     string           `yaml:",name"`
	Override *strictyaml.Node `yaml:"override"`
}

// longestScenario bounds a scenario's plant time.
const longestScenario = 366 * 24 * time.Hour

// LoadScenario reads a scenario and its config, and reports all their mistakes.
func LoadScenario(path string) (*Scenario, error) {
	root, err := strictyaml.Load(path)
	if err != nil {
		return nil, err
	}
	s := &Scenario{root: root, file: scenarioFile{
		Name: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), Seed: 1,
	}}
	var errs strictyaml.Errors
	top := errs.Field(root)
	top.Decode(&s.file)
	s.checkOutline(top)
	plantModel := s.checkPlant(top)
	if err := errs.Err(); err != nil {
		return nil, err
	}
	if err := s.loadConfigs(); err != nil {
		return nil, err
	}
	if plantModel != nil {
		if err := s.rehearse(plantModel); err != nil {
			return nil, err
		}
	}
	for i := range s.file.Runs {
		// Building a bench is the check that events and expectations fit the run.
		if _, err := s.newBench(i, RunOptions{}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Scenario) checkOutline(top strictyaml.Field) {
	f := &s.file
	if f.Version != scenarioVersion {
		top.Key("version").Fail("this ctrld reads scenarios of version %d; write `version: %[1]d`, or upgrade ctrld", scenarioVersion)
	}
	if f.Config == "" {
		top.Key("config").Fail("no config is named; add a line such as `config: ../ctrld.yaml`")
	}
	if f.Duration <= 0 || f.Duration > longestScenario {
		top.Key("duration").Fail("duration is %v; give a plant time of up to 366 days, such as 2h", f.Duration)
	}
	if f.LeadIn < 0 || f.LeadIn > longestScenario {
		top.Key("lead_in").Fail("lead_in is %v; give a plant time of up to 366 days, such as 10m", f.LeadIn)
	}
	if len(f.Runs) == 0 {
		f.Runs = []run{{Name: "default"}}
	}
}

// checkPlant gives the plant's model, or nil for a built-in plant.
func (s *Scenario) checkPlant(top strictyaml.Field) *model.Model {
	f := &s.file
	if kind, err := PlantKind(f.Plant); err == nil {
		if _, err := kind.New(f.Options); err != nil {
			top.Key("options").Fail("%v", err)
		}
		return nil
	}
	if f.Plant != "" {
		f.Plant = s.root.At("plant").Resolve(f.Plant)
	}
	m, err := loadPlantModel(f.Plant)
	if err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			top.Key("plant").Report("%s", line)
		}
	}
	return m
}

func (s *Scenario) loadConfigs() error {
	path := s.root.At("config").Resolve(s.file.Config)
	for _, r := range s.file.Runs {
		cfg, err := config.LoadOverlaid(path, s.file.Override, r.Override)
		if err != nil {
			return errors.Join(err, errors.New(s.root.File+": run "+r.Name+" has no valid config"))
		}
		s.configs = append(s.configs, cfg)
	}
	return nil
}

// Name is the scenario's name, by default that of its file.
func (s *Scenario) Name() string { return s.file.Name }

// Runs names the runs, in the file's order.
func (s *Scenario) Runs() []string {
	names := make([]string, len(s.file.Runs))
	for i, r := range s.file.Runs {
		names[i] = r.Name
	}
	return names
}
