package modbus

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/mbcodec"
)

// A Table is one of a Modbus device's four address spaces.
type Table uint8

// The tables.
const (
	Coil     Table = iota // bits, read and written
	Discrete              // bits, read only
	Input                 // registers, read only
	Holding               // registers, read and written
)

var tableNames = []string{Coil: "coil", Discrete: "discrete", Input: "input", Holding: "holding"}

// tableDigits holds the leading digit of each table's reference numbers.
const tableDigits = "0134"

// String gives the table's name in an address.
func (t Table) String() string {
	if int(t) < len(tableNames) {
		return tableNames[t]
	}
	return "unknown"
}

func (t Table) holdsBits() bool { return t == Coil || t == Discrete }

// An Address is the first coil or register of a point.
type Address struct {
	Table Table
	// Offset counts from 0, as on the wire.
	Offset uint16
}

// ParseAddress reads either notation: coil:N, discrete:N, input:N and holding:N
// count from 0; the reference numbers 00001, 10001, 30001 and 40001, and their
// six-digit forms such as 400001, count from 1.
func ParseAddress(text string) (Address, error) {
	name, number, named := strings.Cut(text, ":")
	if !named {
		return parseReference(text)
	}
	table := slices.Index(tableNames, name)
	if table < 0 {
		return Address{}, fmt.Errorf("address %q names no Modbus table: use coil:N, discrete:N, input:N or holding:N", text)
	}
	offset, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return Address{}, fmt.Errorf("address %q has no valid offset: write a whole number from 0 to 65535, as in %s:0", text, name)
	}
	return Address{Table(table), uint16(offset)}, nil
}

func parseReference(text string) (Address, error) {
	if len(text) < 5 || len(text) > 6 || strings.Trim(text, "0123456789") != "" {
		return Address{}, fmt.Errorf("%q is not a Modbus address: write coil:N, discrete:N, input:N or holding:N, "+
			"counted from 0, or five or six digits such as \"40001\", counted from 1", text)
	}
	table := strings.IndexByte(tableDigits, text[0])
	if table < 0 {
		return Address{}, fmt.Errorf("address %q is in no Modbus table: start it with 0 (coil), 1 (discrete), 3 (input) or 4 (holding)", text)
	}
	number, err := strconv.Atoi(text[1:])
	if err != nil || number < 1 || number > mbcodec.TableSize {
		return Address{}, fmt.Errorf("address %q is out of range: use %c0001 to %[2]c9999 or %[2]c00001 to %[2]c65536, or %s:N to count from 0",
			text, text[0], Table(table))
	}
	return Address{Table(table), uint16(number - 1)}, nil
}

// String gives the address in the notation that counts from 0.
func (a Address) String() string { return fmt.Sprintf("%s:%d", a.Table, a.Offset) }

// DefaultType is the type of a point that names none: one bit or one unsigned register.
func (a Address) DefaultType() driver.Type {
	if a.Table.holdsBits() {
		return driver.Bool
	}
	return driver.Uint16
}

// A location is a point with its address parsed and its type settled.
type location struct {
	Address
	kind    driver.Type
	order   driver.Order
	written bool
}

func locate(p driver.Point) (location, error) {
	address, err := ParseAddress(p.Address)
	if p.Type == "" {
		p.Type = address.DefaultType()
	}
	return location{address, p.Type, p.Order, p.Written}, err
}

// end is the offset after the point's last coil or register.
func (l location) end() int { return int(l.Offset) + mbcodec.Width(l.kind) }

// CheckPoint says why a Modbus device cannot hold the point, or returns nil.
func CheckPoint(p driver.Point) error {
	l, err := locate(p)
	switch {
	case err != nil:
		return err
	case !slices.Contains(l.kind.Choices(), string(l.kind)):
		return fmt.Errorf("type %q is unknown: use one of %s", l.kind, strings.Join(l.kind.Choices(), ", "))
	case l.order != "" && !slices.Contains(l.order.Choices(), string(l.order)):
		return fmt.Errorf("order %q is unknown: use one of %s", l.order, strings.Join(l.order.Choices(), ", "))
	case l.Table.holdsBits() && l.kind != driver.Bool:
		return fmt.Errorf("type %s does not fit %q, which is one bit: use type bool, or an input or holding register", l.kind, p.Address)
	case !l.Table.holdsBits() && l.kind == driver.Bool:
		return fmt.Errorf("type bool does not fit %q, which is a register: use type uint16, or a coil or discrete input", p.Address)
	case l.end() > mbcodec.TableSize:
		return fmt.Errorf("a %s at %q runs past the last register, 65535: start it at %s:%d or lower",
			l.kind, p.Address, l.Table, mbcodec.TableSize-mbcodec.Width(l.kind))
	case l.written && l.Table != Coil && l.Table != Holding:
		return fmt.Errorf("address %q is in the read-only %s table: write to a coil or a holding register", p.Address, l.Table)
	}
	return nil
}

// Overlap reports whether two points of one device share a coil or a register.
// A point whose address does not parse overlaps nothing.
func Overlap(a, b driver.Point) bool {
	x, errA := locate(a)
	y, errB := locate(b)
	return errA == nil && errB == nil && x.Table == y.Table && int(x.Offset) < y.end() && int(y.Offset) < x.end()
}

// CheckURL says why url does not name a Modbus device, or returns nil. The form
// is tcp://HOST:PORT, and the port is 502 when left out.
func CheckURL(url string) error {
	_, err := hostPort(url)
	return err
}

func hostPort(text string) (string, error) {
	if strings.Contains(text, "@") { // not quoted, as it may hold a password
		return "", errors.New("the Modbus URL holds a user name, but Modbus has no login: write tcp://HOST:PORT")
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "tcp" || u.Hostname() == "" {
		return "", fmt.Errorf("%q is not a Modbus TCP URL: write tcp://HOST:PORT, as in tcp://127.0.0.1:502", text)
	}
	if (u.Path != "" && u.Path != "/") || strings.ContainsAny(text, "?#") {
		return "", fmt.Errorf("URL %q has text after the port: write tcp://%s", text, u.Host)
	}
	if strings.Contains(u.Hostname(), ":") && !strings.HasPrefix(u.Host, "[") {
		return "", fmt.Errorf("URL %q has too many colons: put an IPv6 address in brackets, as in tcp://[::1]:502", text)
	}
	port := u.Port()
	if port == "" && !strings.HasSuffix(u.Host, ":") {
		port = "502"
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", fmt.Errorf("URL %q has no valid port: use 1 to 65535, or leave it out for 502", text)
	}
	return net.JoinHostPort(u.Hostname(), port), nil
}
