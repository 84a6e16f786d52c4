package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"strings"

	"github.com/ctrld/ctrld/config"
)

// A reloader puts the config file in force again on request.
type reloader struct {
	path    string
	service *service
	current *system
	// finishRecords closes the step tests' files of the config in force.
	finishRecords func()
	log           *slog.Logger
}

// serve reloads on each signal until ctx ends.
func (r *reloader) serve(ctx context.Context, hangUps <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangUps:
		}
		err := r.reload(ctx)
		r.service.Stats().ReloadFailed.Store(err != nil)
		if err == nil {
			r.log.Info("config reloaded")
			continue
		}
		for line := range strings.SplitSeq(err.Error(), "\n") {
			r.log.Error("config not reloaded; the old one stays in force", "error", line)
		}
	}
}

func (r *reloader) reload(ctx context.Context) error {
	next, err := loadSystem(r.path, r.current.speed)
	if err != nil {
		return err
	}
	if err := needsRestart(r.current.config, next.config); err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	finish, err := next.recordStepTests(r.log)
	if err != nil {
		return err
	}
	if err := r.service.Reload(ctx, next.options(r.log)); err != nil {
		finish()
		return fmt.Errorf("%s: %w", r.path, err)
	}
	r.finishRecords()
	r.current, r.finishRecords = next, finish
	return nil
}

// needsRestart refuses a change to anything but devices, tags, loops and controllers.
func needsRestart(old, next *config.Config) error {
	a, b := reflect.ValueOf(*old), reflect.ValueOf(*next)
	var problems []error
	for field := range a.Type().Fields() {
		if field.IsExported() && field.Type.Kind() != reflect.Slice &&
			!reflect.DeepEqual(a.FieldByIndex(field.Index).Interface(), b.FieldByIndex(field.Index).Interface()) {
			problems = append(problems, fmt.Errorf("%s has changed, which takes a restart; put it back to reload the rest", field.Tag.Get("yaml")))
		}
	}
	return errors.Join(problems...)
}
