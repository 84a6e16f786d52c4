package config

import (
	"path/filepath"
	"testing"
	"time"
)

func TestRedundancyIsReadAndEachMistakeGivesOneError(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	group := parse(t, fixture, `redundancy: {etcd: ["https://etcd-1:2379", "https://[::1]:2379/"], name: unit}`)
	cfg, err := build(base, group, parse(t, fixture, `redundancy: {ca: ca.pem, user: unit, password_file: etcd.secret}`))
	if err != nil {
		t.Fatal(err)
	}
	if r := cfg.Redundancy; r.Lease != 2*time.Second || filepath.Dir(r.CA) == "." || filepath.Dir(r.PasswordFile) == "." {
		t.Errorf("got %+v", r)
	}
	for overlay, want := range map[string]string{
		`redundancy: {name: null}`:                                            "name: is missing",
		`redundancy: {name: a/b}`:                                             "holds a slash",
		`redundancy: {etcd: []}`:                                              "is empty",
		`redundancy: {etcd: ["etcd-1:2379"]}`:                                 "not a client URL",
		`redundancy: {etcd: ["https://etcd-1"]}`:                              "not a client URL",
		`redundancy: {etcd: ["https://etcd-1:2379/v3"]}`:                      "not a client URL",
		`redundancy: {etcd: ["https://me:hunter2@etcd-1:2379"]}`:              "use the keys user",
		`redundancy: {etcd: ["https://a:2379", "http://b:2379"]}`:             "mixes",
		`redundancy: {lease: 1500ms}`:                                         "use 2s",
		`redundancy: {lease: 0}`:                                              "out of range",
		`redundancy: {checkpoint_every: 1ms}`:                                 "out of range",
		`redundancy: {certificate: own.pem}`:                                  "key: is missing",
		`redundancy: {etcd: ["http://127.0.0.1:2379"], ca: ca.pem}`:           "no use over http",
		`redundancy: {user: me}`:                                              "neither password_file nor password_env",
		`redundancy: {password_env: SECRET}`:                                  "user: is missing",
		`redundancy: {user: me, password_env: hunter2!}`:                      "not the name of an environment variable",
		`redundancy: {etcd: ["http://a:2379"], user: me, password_env: WORD}`: "in the clear",
		`devices: {dcs: {watchdog: 10s}}`:                                     "heartbeat: is missing",
	} {
		_, err := build(base, group, parse(t, fixture, overlay))
		oneError(t, overlay, err, want, "hunter2")
	}
}
