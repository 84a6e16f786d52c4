package config

import (
	"slices"
	"strings"

	"github.com/ctrld/ctrld/internal/expr"
)

// checkExpression checks an expression's syntax and its tags' names.
func (k *checker) checkExpression(at field, text string) {
	parsed, err := expr.Parse(text)
	if err != nil {
		at.Fail("in %.80q, %v", text, err)
		return
	}
	unknown := slices.IndexFunc(parsed.Names, func(name string) bool { return k.Tag(name) == nil })
	if unknown < 0 {
		return
	}
	name := parsed.Names[unknown]
	for _, whole := range k.tags.names {
		if len(whole) > len(name) && strings.Contains(whole, name) && strings.Contains(text, whole) && !slices.Contains(parsed.Names, whole) {
			at.Fail("there is no tag %q; put quotes round the name, as in '%s'", name, whole)
		}
	}
	k.findTag(at, name)
}
