package model

import (
	"reflect"
	"testing"

	"github.com/ctrld/ctrld/internal/compat"
)

func TestModelKeysKeepTheirPromises(t *testing.T) {
	compat.Check(t, "model", compat.Shape("model", reflect.TypeFor[storedModel](), "json"))
}
