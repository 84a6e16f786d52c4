package opcua

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gopcua/opcua/ua"
)

const (
	// maxAddress bounds a node id's text, in bytes.
	maxAddress = 4096
	// standardNamespace is namespace 0 in every server.
	standardNamespace = "http://opcfoundation.org/UA/"
)

var guidSyntax = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

// A namespace URI escapes the two characters that mean something in a node id.
var (
	escapeURI   = strings.NewReplacer("%", "%25", ";", "%3B")
	unescapeURI = strings.NewReplacer("%25", "%", "%3B", ";", "%3b", ";")
)

// CheckURL reports whether endpoint has the form opc.tcp://HOST[:PORT][/PATH].
func CheckURL(endpoint string) error {
	const remedy = "write it as opc.tcp://HOST:PORT, such as opc.tcp://127.0.0.1:4840"
	if strings.Contains(endpoint, "@") {
		// The value is left out: it may hold a password.
		return errors.New("an OPC UA endpoint takes no user name or password; " + remedy)
	}
	u, err := url.Parse(endpoint)
	if err != nil || !strings.HasPrefix(endpoint, "opc.tcp://") || u.Hostname() == "" ||
		strings.Contains(u.Hostname(), ":") && u.Host[0] != '[' {
		return fmt.Errorf("%.80q is not an OPC UA endpoint; %s", endpoint, remedy)
	}
	if u.Port() != "" || strings.HasSuffix(u.Host, ":") {
		if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 {
			return fmt.Errorf("endpoint %.80q has no valid port; use 1 to 65535 (usually 4840)", endpoint)
		}
	}
	return nil
}

// An Address is a node id in canonical form: two spellings of one id are equal,
// unless one gives the namespace's index and the other its URI.
type Address struct {
	// NamespaceURI, when set, is looked up in the server on each connection.
	NamespaceURI string
	// Namespace is the namespace's index. It is 0 when NamespaceURI is set.
	Namespace uint16
	// Identifier includes its kind: "s=temperature", "i=85", "g=..." or "b=...".
	Identifier string
}

// ParseAddress reads a node id: an optional "ns=INDEX;" or "nsu=URI;", then
// "i=NUMBER", "s=TEXT", "g=GUID" or "b=BASE64" (OPC 10000-6, 5.3.1.10).
func ParseAddress(text string) (Address, error) {
	a, err := parseAddress(text)
	if err != nil {
		return Address{}, fmt.Errorf("%.80q is not an OPC UA node id: %w", text, err)
	}
	return a, nil
}

func parseAddress(text string) (a Address, err error) {
	if len(text) > maxAddress {
		return a, fmt.Errorf("keep it within %d bytes", maxAddress)
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return a, errors.New("remove the characters that cannot be printed")
	}
	namespace, rest, _ := strings.Cut(text, ";")
	switch kind, value, _ := strings.Cut(namespace, "="); kind {
	case "ns":
		index, err := strconv.ParseUint(value, 10, 16)
		if err != nil {
			return a, errors.New(`follow "ns=" with an index from 0 to 65535 and ";", or use "nsu=URI;"`)
		}
		a.Namespace, text = uint16(index), rest
	case "nsu":
		if value == "" || value != strings.TrimSpace(value) {
			return a, errors.New(`follow "nsu=" with the namespace's URI and ";", without spaces around it`)
		}
		if value != standardNamespace {
			a.NamespaceURI = unescapeURI.Replace(value)
		}
		text = rest
	}
	a.Identifier, err = canonicalIdentifier(text)
	return a, err
}

func canonicalIdentifier(text string) (string, error) {
	switch kind, value, _ := strings.Cut(text, "="); kind {
	case "s":
		if value == "" {
			return "", errors.New(`follow "s=" with the node's name`)
		}
		return text, nil
	case "i":
		number, err := strconv.ParseUint(value, 10, 32)
		if err != nil {
			return "", errors.New(`follow "i=" with a number from 0 to 4294967295, or use "s=" for a name`)
		}
		return "i=" + strconv.FormatUint(number, 10), nil
	case "g":
		if !guidSyntax.MatchString(value) {
			return "", errors.New(`follow "g=" with a GUID of 8-4-4-4-12 hexadecimal digits`)
		}
		return strings.ToLower(text), nil
	case "b":
		bytes, err := base64.StdEncoding.DecodeString(value)
		if err != nil || len(bytes) == 0 {
			return "", errors.New(`follow "b=" with padded base64`)
		}
		return "b=" + base64.StdEncoding.EncodeToString(bytes), nil
	default:
		return "", errors.New(`write it like "nsu=urn:plant;s=temperature" or "ns=2;i=1001" (the kinds are s=, i=, g= and b=)`)
	}
}

// String gives the text that ParseAddress reads.
func (a Address) String() string {
	switch {
	case a.NamespaceURI != "":
		return "nsu=" + escapeURI.Replace(a.NamespaceURI) + ";" + a.Identifier
	case a.Namespace != 0:
		return fmt.Sprintf("ns=%d;%s", a.Namespace, a.Identifier)
	default:
		return a.Identifier
	}
}

// resolve gives a parsed address's node id in a server with these namespaces,
// or nil when the server lacks its URI.
func (a Address) resolve(namespaces []string) *ua.NodeID {
	namespace := a.Namespace
	if a.NamespaceURI != "" {
		index := slices.Index(namespaces, a.NamespaceURI)
		if index < 0 {
			return nil
		}
		namespace = uint16(index)
	}
	switch kind, value, _ := strings.Cut(a.Identifier, "="); kind {
	case "i":
		number, _ := strconv.ParseUint(value, 10, 32)
		return ua.NewNumericNodeID(namespace, uint32(number))
	case "g":
		return ua.NewGUIDNodeID(namespace, value)
	case "b":
		bytes, _ := base64.StdEncoding.DecodeString(value)
		return ua.NewByteStringNodeID(namespace, bytes)
	default:
		return ua.NewStringNodeID(namespace, value)
	}
}
