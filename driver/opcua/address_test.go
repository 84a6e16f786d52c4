package opcua

import (
	"math"
	"strings"
	"testing"

	"github.com/gopcua/opcua/ua"

	"github.com/ctrld/ctrld/driver"
)

var spellings = map[string]Address{
	"i=085":                                  {Identifier: "i=85"},
	"ns=0;i=85":                              {Identifier: "i=85"},
	"nsu=http://opcfoundation.org/UA/;i=85":  {Identifier: "i=85"},
	`ns=3;s="DB 1".a;b=c`:                    {Namespace: 3, Identifier: `s="DB 1".a;b=c`},
	"nsu=urn:a%3bb%253B;s=x":                 {NamespaceURI: "urn:a;b%3B", Identifier: "s=x"},
	"ns=65535;b=AQID":                        {Namespace: 65535, Identifier: "b=AQID"},
	"g=09087E75-8E5E-499B-954F-F2A9603DB28A": {Identifier: "g=09087e75-8e5e-499b-954f-f2a9603db28a"},
}

func TestParseAddress(t *testing.T) {
	for text, want := range spellings {
		if got, err := ParseAddress(text); err != nil || got != want {
			t.Errorf("%s: got %#v, %v", text, got, err)
		}
	}
	for text, remedy := range map[string]string{
		"": "write it like", "temperature": "write it like", "ns=2": "write it like", "ns=2; s=x": "write it like",
		"NS=2;s=x": "write it like", "ns=1;ns=2;s=x": "write it like", "ns=65536;s=x": "0 to 65535", "ns=2,s=x": "0 to 65535",
		"nsu=;s=x": "URI", "s=": "name", "i=-1": "number", "i=4294967296": "number", "g=1234": "GUID", "b=A": "base64",
		"s=a\n": "printed", "s=" + strings.Repeat("x", 4095): "4096 bytes",
	} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), remedy) {
			t.Errorf("%.20q: got %v, want %q", text, err, remedy)
		}
	}
}

func FuzzParseAddress(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		a, err := ParseAddress(text)
		if err != nil || len(a.String()) > maxAddress {
			return
		}
		if again, err := ParseAddress(a.String()); err != nil || again != a {
			t.Errorf("%q: %#v became %#v, %v", text, a, again, err)
		}
		if _, err := a.resolve([]string{a.NamespaceURI}).Encode(); err != nil {
			t.Errorf("%q cannot be sent: %v", text, err)
		}
	})
}

func TestCheckURL(t *testing.T) {
	for _, good := range []string{"opc.tcp://plc", "opc.tcp://127.0.0.1:4840/UA/Server", "opc.tcp://[::1]:4840"} {
		if err := CheckURL(good); err != nil {
			t.Error(err)
		}
	}
	for _, bad := range []string{
		"", "plc:4840", "http://plc", "opc.tcp://", "opc.tcp://:4840", "opc.tcp://plc:", "opc.tcp://plc:0", "opc.tcp://plc:65536",
		"opc.tcp://plc:x", "opc.tcp://::1", "opc.tcp://me:secret@plc", "tcp://me:secret@plc",
	} {
		if err := CheckURL(bad); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	const url = "opc.tcp://127.0.0.1:4840"
	for want, o := range map[string]Options{
		"state_dir: is missing": {URL: url},
		`did you mean "sign"?`:  {URL: url, Security: "sing"},
		"negative":              {URL: url, Security: "none", Timeout: -1},
		"endpoint":              {Security: "none"},
		"tag level":             {URL: url, Security: "none"},
	} {
		if _, err := New(o, []driver.Point{{Name: "level", Address: "level"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestVariantsKeepToTheirRange(t *testing.T) {
	for _, test := range []struct {
		t                       ua.TypeID
		low, high, below, above float64
	}{
		{ua.TypeIDBoolean, 0, 1, -1, 2},
		{ua.TypeIDSByte, -128, 127, -128.5, 127.5},
		{ua.TypeIDByte, 0, 255, -0.5, 255.5},
		{ua.TypeIDInt16, -32768, 32767, -32769, 32768},
		{ua.TypeIDUint16, 0, 65535, -1, 65536},
		{ua.TypeIDInt32, math.MinInt32, math.MaxInt32, math.MinInt32 - 1, math.MaxInt32 + 1},
		{ua.TypeIDUint32, 0, math.MaxUint32, -1, math.MaxUint32 + 1},
		{ua.TypeIDInt64, -1 << 63, 1<<63 - 1024, -1<<63 - 2048, 1 << 63},
		{ua.TypeIDUint64, 0, 1<<64 - 2048, -1, 1 << 64},
		{ua.TypeIDFloat, -math.MaxFloat32, math.MaxFloat32, -1e39, 1e39},
		{ua.TypeIDDouble, -math.MaxFloat64, math.MaxFloat64, math.Inf(-1), math.Inf(1)},
	} {
		for _, value := range []float64{test.low, test.high} {
			variant, fits := variantOf(test.t, value)
			if got, _ := numberIn(variant); !fits || got != value || variant.Type() != test.t {
				t.Errorf("%v as %v became %v", value, test.t, got)
			}
		}
		for _, value := range []float64{test.below, test.above, math.NaN()} {
			if _, fits := variantOf(test.t, value); fits {
				t.Errorf("%v fits %v", value, test.t)
			}
		}
	}
}
