package hil

import (
	"fmt"
	"strings"

	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/hil/plant/batch"
	"github.com/ctrld/ctrld/hil/plant/slurry"
)

func plantKinds() []plant.Kind { return []plant.Kind{batch.Kind(), slurry.Kind()} }

// Plants names the built-in plants.
func Plants() []string {
	var names []string
	for _, kind := range plantKinds() {
		names = append(names, kind.Name)
	}
	return names
}

// PlantKind finds a built-in plant, and with it the options that it takes.
func PlantKind(name string) (plant.Kind, error) {
	for _, kind := range plantKinds() {
		if kind.Name == name {
			return kind, nil
		}
	}
	return plant.Kind{}, fmt.Errorf("there is no plant %q; use one of %s", name, strings.Join(Plants(), ", "))
}

// NewPlant makes a built-in plant at its steady state. Options that are left
// out take their defaults.
func NewPlant(name string, options map[string]string) (plant.Plant, error) {
	kind, err := PlantKind(name)
	if err != nil {
		return nil, err
	}
	return kind.New(options)
}
