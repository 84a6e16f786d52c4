package view

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/ctrld/ctrld/loop"
)

func TestEveryReasonHasACause(t *testing.T) {
	for reason := loop.None + 1; reason.String() != "unknown"; reason++ {
		if causes[reason] == "" {
			t.Errorf("%v has no words", reason)
		}
	}
}

func TestAPlanIsExplainedByName(t *testing.T) {
	spec := &loop.Spec{Controllers: []loop.ControllerSpec{{
		Name: "column", CVs: []loop.CVSpec{{Tag: "purity"}, {Tag: "level"}}, MVs: []loop.MVSpec{{Tag: "steam"}},
	}}}
	status := &loop.Status{Controllers: []loop.ControllerStatus{{
		Mode: loop.Active, State: loop.Controlling,
		CVs: []loop.CVStatus{{Estimate: 95}, {Estimate: 71, Confidence: loop.Confidence{Bias: math.NaN()}}}, MVs: []loop.MVStatus{{}},
		Plan: loop.Explanation{
			Plans: 1, At: time.Minute, PredictedAfter: []time.Duration{time.Second}, MovedAfter: []time.Duration{0},
			CVs: []loop.CVPlan{{Path: []float64{96}, Target: 98}, {Path: []float64{71}, Target: 71, Limit: loop.GaveUpHigh}},
			MVs: []loop.MVPlan{{Path: []float64{90}, Target: 90, Limit: loop.AtHigh}},
		},
	}}}
	text, err := json.Marshal(New(spec, status, nil))
	for _, want := range []string{
		"In control. Taking purity from 95 to 98. steam is held by its high limit. The high limit of level is given up.",
		`"plan":{"path":[[61,96]],"target":98,"limit":"free"}`,
	} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s (%v) lacks %s", text, err, want)
		}
	}
}
