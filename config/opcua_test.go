package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOPCUAMistakes(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	for keys, want := range map[string]string{
		`security: null, policy: Basic256`:                             `policy: unknown value "Basic256"`,
		`policy: Basic256Sha256`:                                       `policy: has no effect`,
		`security: sign, trust: [missing.der]`:                         filepath.Join("testdata", "v1", "missing.der"),
		`security: sign, trust: [ctrld.yaml]`:                          `holds no certificate`,
		`security: sign, trust: [""]`:                                  `empty entry`,
		`security: sign, trust: [` + strings.Repeat("ab", 20) + `]`:    `is not a SHA-256 fingerprint`,
		`security: sign, certificate: a.pem`:                           `key: is missing`,
		`security: sign, key: a.pem`:                                   `certificate: is missing`,
		`security: sign, user: apc`:                                    `user: has no password`,
		`security: sign, password_env: P`:                              `user: is missing`,
		`security: sign, user: apc, password_env: P, password_file: p`: `keep one`,
		`security: sign, user: apc, password_env: "open sesame"`:       `not the name of an environment variable`,
		`security: sign, password: sesame`:                             `unknown key "password"`,
		`user: apc, password_env: P`:                                   `allow_clear_password`,
		`max_nodes: 1001`:                                              `use 1 to 1000`,
	} {
		_, err := build(base, parse(t, fixture, "devices: {dcs: {"+keys+"}}"))
		oneError(t, keys, err, want, "sesame")
	}
}

func TestOPCUAPathsFollowTheirFile(t *testing.T) {
	dir, pin := t.TempDir(), "sha256:"+strings.Repeat("ab", 32)
	c, err := Load(fixture, Overlay{File: filepath.Join(dir, "site.yaml"),
		YAML: "{state_dir: var, devices: {dcs: {security: null, trust: ['" + pin + "', .], user: apc, password_file: secret}}}"})
	if err != nil {
		t.Fatal(err)
	}
	o := c.OPCUAOptions(&c.Devices[1])
	equal(t, []any{o.Trust, o.PasswordFile, o.StateDir}, []any{[]string{pin, dir}, filepath.Join(dir, "secret"), filepath.Join(dir, "var")})
	if _, err := os.Stat(o.StateDir); err == nil {
		t.Error("loading made the state directory")
	}
}
