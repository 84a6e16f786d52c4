package config

import "regexp"

// Access says who may change what through the API. With none, the API is read-only.
type Access struct {
	Tokens []Token `yaml:"tokens"`
}

// A Token is a named secret, of which the config holds only a hash.
type Token struct {
	Name   string `yaml:",name"`
	Role   string `yaml:"role"` // viewer, operator or engineer
	SHA256 string `yaml:"sha256"`
}

var sha256Text = regexp.MustCompile(`^[0-9a-f]{64}$`)

func (k *checker) checkAccess() {
	owners := map[string]string{}
	for _, t := range k.Access.Tokens {
		at := k.root.Key("access", "tokens", t.Name)
		checkName(at, t.Name)
		if required(at.Key("role"), "write viewer, operator or engineer") {
			checkChoice(at.Key("role"), t.Role, "viewer", "operator", "engineer")
		}
		// The value is not quoted, since it may be the secret itself.
		switch hash := at.Key("sha256"); {
		case !required(hash, "make a token and its hash with ctrld token"):
		case !sha256Text.MatchString(t.SHA256):
			hash.Fail("is not 64 hexadecimal digits; paste the hash that ctrld token prints, never the token")
		case owners[t.SHA256] != "":
			hash.Fail("is also that of %q; give each name a token of its own", owners[t.SHA256])
		}
		owners[t.SHA256] = t.Name
	}
}
