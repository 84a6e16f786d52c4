package opcua

import (
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	fingerprintSyntax     = regexp.MustCompile(`(?i)^(sha256:.*|[0-9a-f]{2}([: ]?[0-9a-f]{2}){15,})$`)
	sha256Digits          = regexp.MustCompile(`^[0-9a-f]{64}$`)
	fingerprintTrimmings  = strings.NewReplacer("sha256:", "", ":", "", " ", "")
	certificateExtensions = []string{".der", ".pem", ".crt", ".cer"}
)

// IsFingerprint reports whether an entry of [Options.Trust] is meant as a
// fingerprint. Any other entry is a path.
func IsFingerprint(entry string) bool { return fingerprintSyntax.MatchString(entry) }

func fingerprint(c *x509.Certificate) string { return fmt.Sprintf("sha256:%x", sha256.Sum256(c.Raw)) }

// A trustList says which servers may be talked to.
type trustList struct {
	pins        map[string]bool // by fingerprint
	authorities *x509.CertPool
}

func loadTrust(entries []string) (*trustList, error) {
	list := &trustList{pins: map[string]bool{}, authorities: x509.NewCertPool()}
	for _, entry := range entries {
		add := list.addPath
		if IsFingerprint(entry) {
			add = list.addFingerprint
		}
		if err := add(entry); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (l *trustList) addFingerprint(entry string) error {
	digits := fingerprintTrimmings.Replace(strings.ToLower(entry))
	if !sha256Digits.MatchString(digits) {
		return fmt.Errorf("%.120q is not a SHA-256 fingerprint; give all 64 hexadecimal digits (a thumbprint of 40 is SHA-1)", entry)
	}
	l.pins["sha256:"+digits] = true
	return nil
}

func (l *trustList) addPath(path string) error {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return l.addFile(path)
	}
	files, err := os.ReadDir(path)
	for _, file := range files {
		name := strings.ToLower(file.Name())
		if slices.Contains(certificateExtensions, filepath.Ext(name)) && name[0] != '.' {
			if err := l.addFile(filepath.Join(path, file.Name())); err != nil {
				return err
			}
		}
	}
	return err
}

func (l *trustList) addFile(path string) error {
	certificates, err := readCertificates(path)
	for _, c := range certificates {
		l.pins[fingerprint(c)] = true
		if c.IsCA {
			l.authorities.AddCert(c)
		}
	}
	return err
}

// verify gives the server's certificate, the first of a chain in DER, if it is
// trusted. One that is listed itself passes whatever its dates and names; one from
// an authority must be in date and name the host.
func (l *trustList) verify(chain []byte, host string) (*x509.Certificate, error) {
	certificates, err := x509.ParseCertificates(chain)
	if len(certificates) == 0 {
		return nil, unsecurable{errors.Join(errors.New("the server's certificate cannot be read; have its owner renew it"), err)}
	}
	server := certificates[0]
	if l.pins[fingerprint(server)] {
		return server, nil
	}
	intermediates := x509.NewCertPool()
	for _, c := range certificates[1:] {
		intermediates.AddCert(c)
	}
	_, err = server.Verify(x509.VerifyOptions{Roots: l.authorities, Intermediates: intermediates, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	if err == nil {
		err = server.VerifyHostname(host)
	}
	if err == nil {
		return server, nil
	}
	why := fmt.Sprintf(" (%.200q)", strings.TrimPrefix(err.Error(), "x509: "))
	if errors.As(err, &x509.UnknownAuthorityError{}) {
		why = ""
	}
	return nil, unsecurable{fmt.Errorf("the server's certificate %.80q is not trusted%s; "+
		"if its owner confirms the fingerprint, add this line to the device (for browse, pass it to --trust): trust: [%q]",
		server.Subject.CommonName, why, fingerprint(server))}
}
