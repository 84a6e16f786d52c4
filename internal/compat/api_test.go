package compat

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ctrld/ctrld/internal/testenv"
)

const module = "github.com/ctrld/ctrld/"

func goList(t *testing.T, args ...string) []string {
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = testenv.ModuleRoot(t), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// publicPackages reads the compiler's own account of each package that others can import.
func publicPackages(t *testing.T) (packages []*types.Package) {
	paths := slices.DeleteFunc(goList(t, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."), isInternal)
	compiled := map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	load := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range paths {
		p, err := load.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func shortPath(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) }

// spell leaves out the names of parameters, which no caller depends on.
func spell(t types.Type) string {
	s, isFunc := t.(*types.Signature)
	if !isFunc {
		return types.TypeString(t, shortPath)
	}
	list := func(tuple *types.Tuple) string {
		var all []string
		for v := range tuple.Variables() {
			all = append(all, spell(v.Type()))
		}
		return strings.Join(all, ", ")
	}
	variadic := ""
	if s.Variadic() {
		variadic = "..."
	}
	return strings.TrimSuffix(fmt.Sprintf("func(%s%s) (%s)", list(s.Params()), variadic, list(s.Results())), " ()")
}

func promisesOf(object types.Object) []string {
	name := shortPath(object.Pkg()) + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(object.Type()), object.Val().ExactString())}
	case *types.TypeName:
		return promisesOfType(name, object.Type())
	}
	return []string{name + " " + spell(object.Type())}
}

func promisesOfType(name string, t types.Type) (lines []string) {
	switch under := t.Underlying().(type) {
	case *types.Interface:
		// On one line, since a further method would break those who implement it.
		for m := range under.Methods() {
			lines = append(lines, m.Name()+" "+spell(m.Type()))
		}
		return []string{name + " interface {" + strings.Join(lines, "; ") + "}"}
	case *types.Struct:
		lines = append(fieldsOf(name, under), name+" struct")
	default:
		lines = append(lines, name+" type "+spell(under))
	}
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		receiver := "pointer"
		if types.NewMethodSet(t).Lookup(m.Obj().Pkg(), m.Obj().Name()) != nil {
			receiver = "value"
		}
		if m.Obj().Exported() {
			lines = append(lines, fmt.Sprintf("%s.%s %s %s", name, m.Obj().Name(), receiver, spell(m.Type())))
		}
	}
	return lines
}

func fieldsOf(name string, s *types.Struct) (lines []string) {
	for f := range s.Fields() {
		inner, isStruct := f.Type().Underlying().(*types.Struct)
		switch {
		case f.Exported():
			lines = append(lines, fmt.Sprintf("%s.%s field %s", name, f.Name(), spell(f.Type())))
		case f.Embedded() && isStruct:
			lines = append(lines, fieldsOf(name, inner)...)
		}
	}
	return lines
}

func TestTheGoAPIKeepsItsPromises(t *testing.T) {
	var today []string
	for _, p := range publicPackages(t) {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				today = append(today, promisesOf(object)...)
			}
		}
	}
	Check(t, "go-api", today)
}
