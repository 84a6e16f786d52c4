package fit

import (
	"context"
	"errors"

	"github.com/ctrld/ctrld/model"
)

// Equations fits the marked parameters and the nets of a model made of equations.
func Equations(_ context.Context, _ *model.Model, _ *Data, _ Options) (*Result, error) {
	return nil, errors.New("equations cannot be fitted yet")
}

// Start gives a copy of m that begins, once compiled and settled, in the state that best
// explains the first rows of a record. Any model but one of equations comes back as it is.
func Start(_ context.Context, m *model.Model, _ *Data, record, rows int) (*model.Model, error) {
	if m.Equations == nil {
		return m, nil
	}
	return nil, errors.New("equations cannot be started yet")
}
