package main

import (
	"testing"
	"time"
)

func TestBedBModelsFollowSteps(t *testing.T) {
	for _, c := range []struct {
		recipe recipe
		floors []float64
	}{{bedBRecipe(), []float64{0.1, 0.05}}, {bedBMwRecipe(), []float64{0.05}}} {
		for _, mv := range c.recipe.mvs {
			t.Run(c.recipe.name+"/"+mv.name, func(t *testing.T) {
				truth, predicted := respond(t, c.recipe, shipped, 12*time.Hour, move{0, map[string]float64{mv.name: 1.1}})
				compare(t, c.recipe, truth, predicted, 0.1, c.floors...)
			})
		}
	}
}

func TestRheometerModelFollowsAHydrogenStep(t *testing.T) {
	r := rheometerRecipe()
	truth, predicted := respond(t, r, shipped, 12*time.Hour, move{0, map[string]float64{"hydrogen": 1.2}})
	compare(t, r, truth, predicted, 0.1, 0)
}

func TestOnePlantsRecipesCanBeChosen(t *testing.T) {
	if chosen, err := recipesOf("slurry"); err != nil || len(chosen) != 1 || chosen[0].plant.Name != "slurry" {
		t.Errorf("got %d recipes, and error %v", len(chosen), err)
	}
	if _, err := recipesOf("kettle"); err == nil {
		t.Error("an unknown plant has recipes")
	}
}
