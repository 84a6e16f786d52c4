package config

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

func schemaValidator(t *testing.T) func(text string) error {
	data, err := Schema()
	if err != nil {
		t.Fatal(err)
	}
	document, _ := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", document); err != nil {
		t.Fatal(err)
	}
	compiled := compiler.MustCompile("schema.json")
	return func(text string) error {
		var value any
		if err := yaml.Unmarshal([]byte(text), &value); err != nil {
			t.Fatal(err)
		}
		return compiled.Validate(value)
	}
}

func TestTheExamplesFitTheSchema(t *testing.T) {
	validate := schemaValidator(t)
	paths, _ := filepath.Glob(filepath.Join("..", "examples", "*", "*.yaml"))
	paths = slices.DeleteFunc(paths, func(path string) bool { return strings.Contains(readFile(t, path), "\noutputs:") }) // models
	if len(paths) < 4 {
		t.Fatalf("the examples are %v", paths)
	}
	for _, path := range append(paths, fixture) {
		// The YAML library, unlike ctrld and YAML 1.2, takes 1e-3 for text.
		if err := validate(strings.ReplaceAll(readFile(t, path), "-1e-3", "-0.001")); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestTheSchemaRefusesMistakes(t *testing.T) {
	validate := schemaValidator(t)
	for text, want := range map[string]string{
		`scna: 1s`:                            "scna",
		`scan: 5`:                             "/scan",
		`loops: {a: {pid: {gian: 1}}}`:        "gian",
		`tags: {a: {range: [1, 2, 3]}}`:       "/range",
		`tags: {a: {type: float33}}`:          "/type",
		`access: {users: {a: {rol: viewer}}}`: "rol",
		`controllers: {a: {mpc: {model: {transfer: {y: {u: {lga: 1s}}}}}}}`: "lga",
	} {
		if err := validate("version: 1\n" + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
