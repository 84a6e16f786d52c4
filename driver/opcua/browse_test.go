package opcua

import (
	"slices"
	"testing"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

func TestBrowseEndsOnEndlessPages(t *testing.T) {
	m := newMock(t)
	m.set("i=85", "")
	m.set("ns=1;s=level", 1.0)
	level := &ua.ReferenceDescription{
		ReferenceTypeID: ua.NewNumericNodeID(0, id.Organizes), NodeClass: ua.NodeClassVariable,
		NodeID:     ua.NewExpandedNodeID(ua.NewStringNodeID(0, "level"), "urn:mock", 0),
		BrowseName: &ua.QualifiedName{Name: "level"}, DisplayName: &ua.LocalizedText{}, TypeDefinition: ua.NewTwoByteExpandedNodeID(0),
	}
	page := []*ua.BrowseResult{{ContinuationPoint: []byte{1}, References: slices.Repeat([]*ua.ReferenceDescription{level}, pageSize)}}
	released := 0
	m.intercept(func(request ua.Request) ua.Response {
		switch r := request.(type) {
		case *ua.BrowseRequest:
			return &ua.BrowseResponse{ResponseHeader: header(ua.StatusOK), Results: page}
		case *ua.BrowseNextRequest:
			if r.ReleaseContinuationPoints {
				released++
			}
			return &ua.BrowseNextResponse{ResponseHeader: header(ua.StatusOK), Results: page}
		}
		return nil
	})
	o := Options{URL: m.url, Security: "none", Timeout: time.Minute}
	l := must(Browse(t.Context(), o, Scope{Depth: 5, Limit: 5}))
	if len(l.Variables) != 1 || l.Variables[0].Address.String() != "nsu=urn:mock;s=level" || !l.TooMany || m.count(&released) != 1 {
		t.Errorf("got %+v, and %d releases", l, m.count(&released))
	}
	for node, want := range map[string]string{"s=missing": "does not show node", "nsu=urn:missing;i=1": "no namespace"} {
		_, err := Browse(t.Context(), o, Scope{Node: node, Depth: 5, Limit: 5})
		expectError(t, err, want)
	}
}
