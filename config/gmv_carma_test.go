package config

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/ctrld/ctrld/model"
)

func TestGMVTakesTheNoiseOfAModelAndWaitsAPeriod(t *testing.T) {
	m, err := model.Load(filepath.Join("testdata", "v1", "kettle.model.json"))
	if err != nil {
		t.Fatal(err)
	}
	n, dir := m.Outputs[0].NARX, t.TempDir()
	n.Noise, n.Terms[0].Delay = []float64{-0.4}, 0
	if err := m.Save(filepath.Join(dir, "m.json")); err != nil {
		t.Fatal(err)
	}
	c, err := Load(fixture, Overlay{File: filepath.Join(dir, "s.yaml"), YAML: "controllers: {kettle: {gmv: {model: m.json}}}"})
	if err != nil {
		t.Fatal(err)
	}
	kettle := c.Controllers[slices.IndexFunc(c.Controllers, func(c Controller) bool { return c.Name == "kettle" })]
	if got := kettle.GMV.Model; !slices.Equal(got.C, []float64{1, -0.4}) || got.Delay != 1 {
		t.Errorf("the model is %+v", got)
	}
}
