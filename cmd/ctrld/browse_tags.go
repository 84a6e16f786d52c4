package main

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ctrld/ctrld/driver/opcua"
)

// maxBrowsedName leaves room for a number within a tag name's 200 characters.
const maxBrowsedName = 190

type browsedTag struct {
	Name        string      `json:"name"`
	Address     string      `json:"address"`
	Path        []string    `json:"path"`
	Type        string      `json:"type"`
	Writable    bool        `json:"writable"`
	Range       *[2]float64 `json:"range,omitempty"`
	Unit        string      `json:"unit,omitempty"`
	Description string      `json:"description,omitempty"`
}

func browsedTags(variables []opcua.Variable) []browsedTag {
	tags := make([]browsedTag, len(variables))
	for i, name := range uniqueNames(variables) {
		v := variables[i]
		tags[i] = browsedTag{
			Name: name, Address: v.Address.String(), Path: v.Path, Type: v.Type, Writable: v.Writable,
			Range: v.Range, Unit: printable(v.Unit), Description: printable(v.Description),
		}
	}
	return tags
}

// uniqueNames names each variable by the shortest end of its path that no other
// shares, as in TIC101.PV. Where whole paths agree, a number tells them apart.
func uniqueNames(variables []opcua.Variable) []string {
	ends := make([][]string, len(variables))
	sharers := map[string]int{}
	for i, v := range variables {
		for start := range slices.Backward(v.Path) {
			name := []rune(cmp.Or(printable(strings.Join(v.Path[start:], ".")), "tag"))
			ends[i] = append(ends[i], strings.TrimSpace(string(name[max(0, len(name)-maxBrowsedName):])))
			sharers[ends[i][len(ends[i])-1]]++
		}
	}
	names := make([]string, len(variables))
	taken := map[string]int{}
	for i, choices := range ends {
		stem := choices[len(choices)-1]
		if at := slices.IndexFunc(choices, func(name string) bool { return sharers[name] == 1 }); at >= 0 {
			stem = choices[at]
		}
		for names[i] = stem; taken[names[i]] > 0; {
			taken[stem]++
			names[i] = fmt.Sprint(stem, "_", taken[stem])
		}
		taken[names[i]]++
	}
	return names
}

// printable makes a server's text one line that cannot steer a terminal.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsGraphic(r)
	}), " ")
}

var (
	plainWord    = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
	reservedWord = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off|y|n)$`)
)

// yamlText quotes all but plain words. YAML has every escape that Go writes.
func yamlText(text string) string {
	if plainWord.MatchString(text) && !reservedWord.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func printTagLines(w io.Writer, device string, tags []browsedTag) error {
	var b strings.Builder
	b.WriteString("tags:\n")
	for _, t := range tags {
		fmt.Fprintf(&b, "  %s: {device: %s, address: %q", yamlText(t.Name), yamlText(device), t.Address)
		if t.Range != nil {
			fmt.Fprintf(&b, ", range: [%g, %g]", t.Range[0], t.Range[1])
		}
		if t.Unit != "" {
			fmt.Fprintf(&b, ", unit: %s", yamlText(t.Unit))
		}
		access := "read-only"
		if t.Writable {
			access = "writable"
		}
		fmt.Fprintf(&b, "}  # %s, %s", t.Type, access)
		if t.Description != "" {
			fmt.Fprintf(&b, ": %.100s", t.Description)
		}
		b.WriteByte('\n')
	}
	_, err := io.WriteString(w, b.String())
	return err
}
