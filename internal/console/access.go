package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/ctrld/ctrld/internal/daemon"
)

// Roles lists the roles. Each may do all that the one before it may.
func Roles() []string { return []string{"viewer", "operator", "engineer"} }

// HashToken gives what a config holds of a token. Tokens are random, so a fast hash is enough.
func HashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// A change is a request by a known person or program.
type change func(r *http.Request, who string) error

// guarded lets a change through for a bearer token of at least the role. A browser
// never adds such a token by itself, so no other site can make the request.
func guarded(d *daemon.Daemon, role string, do change) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, longestBody)
		who, err := authorize(d, r, role)
		if err == nil {
			err = do(r, who)
		}
		if err != nil {
			writeError(w, err)
			return
		}
		serveStatus(d)(w, r)
	}
}

func authorize(d *daemon.Daemon, r *http.Request, role string) (who string, err error) {
	cfg := d.View().Config()
	if cfg == nil || len(cfg.Access.Tokens) == 0 {
		return "", &httpError{http.StatusForbidden, "the API is read-only, since the config has no tokens; add one with ctrld token"}
	}
	secret, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	hash := []byte(HashToken(secret))
	for _, token := range cfg.Access.Tokens {
		if subtle.ConstantTimeCompare(hash, []byte(token.SHA256)) == 0 {
			continue
		}
		if slices.Index(Roles(), token.Role) < slices.Index(Roles(), role) {
			return "", &httpError{http.StatusForbidden, fmt.Sprintf("this takes the role %s, and %q has %s", role, token.Name, token.Role)}
		}
		return token.Name, nil
	}
	return "", &httpError{http.StatusUnauthorized, "a change needs a known token; send the header Authorization: Bearer TOKEN"}
}
