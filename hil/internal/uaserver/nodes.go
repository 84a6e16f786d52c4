package uaserver

import (
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/server"
	"github.com/gopcua/opcua/ua"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/hil/internal/points"
)

const (
	plantNamespace = 1
	// plantFolder is the numeric id of the folder that holds the points.
	plantFolder = 1000
)

// An addressSpace keeps names and references in the library's nodes, and takes
// the points' values from the table.
type addressSpace struct {
	library *server.Server
	table   points.Table
	points  []points.Point
	index   map[string]int // by name
}

func newAddressSpace(library *server.Server, table points.Table) *addressSpace {
	a := &addressSpace{library: library, table: table, points: table.Points(), index: map[string]int{}}
	standard := func(number uint32) *server.Node { return library.Node(ua.NewNumericNodeID(0, number)) }
	plant := server.NewNodeNameSpace(library, points.NamespaceURI)
	add := func(parent *server.Node, nodeID *ua.NodeID, name string, kind uint32, attributes map[ua.AttributeID]any) *server.Node {
		attributes[ua.AttributeIDBrowseName] = &ua.QualifiedName{NamespaceIndex: plantNamespace, Name: name}
		attributes[ua.AttributeIDDisplayName] = ua.NewLocalizedText(name)
		values := server.Attributes{}
		for attribute, value := range attributes {
			values[attribute] = plain(value)
		}
		node := plant.AddNode(server.NewNode(nodeID, values, nil, nil))
		node.AddRef(standard(kind), id.HasTypeDefinition, true)
		node.AddRef(parent, id.Organizes, false)
		parent.AddRef(node, id.Organizes, true)
		return node
	}
	folder := add(standard(id.ObjectsFolder), ua.NewNumericNodeID(plantNamespace, plantFolder), "Plant", id.FolderType,
		map[ua.AttributeID]any{
			ua.AttributeIDNodeClass:   int32(ua.NodeClassObject),
			ua.AttributeIDDescription: ua.NewLocalizedText(productName),
		})
	for i, point := range a.points {
		a.index[point.Name] = i
		add(folder, ua.NewStringNodeID(plantNamespace, point.Name), point.Name, id.BaseDataVariableType, attributesOf(point))
	}
	return a
}

// attributesOf leaves out DataType, which the library would show as the node's
// type definition.
func attributesOf(point points.Point) map[ua.AttributeID]any {
	access := ua.AccessLevelTypeCurrentRead
	if point.Writable {
		access |= ua.AccessLevelTypeCurrentWrite
	}
	return map[ua.AttributeID]any{
		ua.AttributeIDNodeClass:       int32(ua.NodeClassVariable),
		ua.AttributeIDDescription:     ua.NewLocalizedText(point.Unit),
		ua.AttributeIDValueRank:       int32(-1), // a scalar
		ua.AttributeIDAccessLevel:     uint8(access),
		ua.AttributeIDUserAccessLevel: uint8(access),
		ua.AttributeIDHistorizing:     false,
	}
}

func (s *Server) serveNodes() {
	serveInSession(s, func(c call, r *ua.ReadRequest) ua.Response {
		return each(c, r.NodesToRead, s.space.read, func(results []*ua.DataValue) ua.Response {
			return &ua.ReadResponse{ResponseHeader: c.ok(), Results: results}
		})
	})
	serveInSession(s, func(c call, r *ua.WriteRequest) ua.Response {
		defer s.Changed()
		return each(c, r.NodesToWrite, s.space.write, func(results []ua.StatusCode) ua.Response {
			return &ua.WriteResponse{ResponseHeader: c.ok(), Results: results}
		})
	})
	serveInSession(s, func(c call, r *ua.BrowseRequest) ua.Response {
		return each(c, r.NodesToBrowse, s.space.browse, func(results []*ua.BrowseResult) ua.Response {
			return &ua.BrowseResponse{ResponseHeader: c.ok(), Results: results}
		})
	})
}

func (a *addressSpace) point(node *ua.NodeID) (int, bool) {
	i, found := a.index[node.StringID()]
	return i, found && node.Namespace() == plantNamespace && node.Type() == ua.NodeIDTypeString
}

func (a *addressSpace) read(r *ua.ReadValueID) *ua.DataValue {
	i, isPoint := a.point(r.NodeID)
	switch {
	case isPoint && r.AttributeID == ua.AttributeIDValue:
		return dataValueOf(a.points[i].Type, a.table.Read(i))
	case isPoint && r.AttributeID == ua.AttributeIDDataType:
		return plain(ua.NewNumericNodeID(0, uint32(variantOf(a.points[i].Type, 0).Type())))
	case isOperationLimit(r.NodeID) && r.AttributeID == ua.AttributeIDValue:
		return plain(uint32(maxOperations))
	}
	namespace, err := a.library.Namespace(int(r.NodeID.Namespace()))
	if err != nil {
		return failed(ua.StatusBadNodeIDUnknown)
	}
	value := *namespace.Attribute(r.NodeID, r.AttributeID) // a copy, as the library alters its own
	return &value
}

func isOperationLimit(node *ua.NodeID) bool {
	return node.Namespace() == 0 && slices.Contains([]uint32{
		id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
		id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
		id.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
		id.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
	}, node.IntID())
}

func (a *addressSpace) write(w *ua.WriteValue) ua.StatusCode {
	i, isPoint := a.point(w.NodeID)
	switch {
	case !isPoint && a.library.Node(w.NodeID) == nil:
		return ua.StatusBadNodeIDUnknown
	case !isPoint || !a.points[i].Writable || w.AttributeID != ua.AttributeIDValue:
		return ua.StatusBadNotWritable
	case w.IndexRange != "" || w.Value.Status != ua.StatusOK:
		return ua.StatusBadWriteNotSupported
	}
	value, fits := numberOf(a.points[i].Type, w.Value.Value)
	if !fits {
		return ua.StatusBadTypeMismatch
	}
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return ua.StatusBadOutOfRange
	}
	switch a.table.Write(i, value) {
	case driver.OK:
		return ua.StatusOK
	case driver.BadAddress:
		return ua.StatusBadNodeIDUnknown
	case driver.BadType:
		return ua.StatusBadTypeMismatch
	case driver.NotFinite, driver.OutOfRange:
		return ua.StatusBadOutOfRange
	case driver.Refused:
		return ua.StatusBadUserAccessDenied
	default:
		return ua.StatusBadDeviceFailure
	}
}

func (a *addressSpace) browse(b *ua.BrowseDescription) *ua.BrowseResult {
	namespace, err := a.library.Namespace(int(b.NodeID.Namespace()))
	if err != nil {
		return &ua.BrowseResult{StatusCode: ua.StatusBadNodeIDUnknown}
	}
	// The library panics when it has to leave out subtypes itself.
	exact := !b.IncludeSubtypes && b.ReferenceTypeID.IntID() != 0
	b.IncludeSubtypes = true
	result := namespace.Browse(b)
	result.References = slices.DeleteFunc(result.References, func(r *ua.ReferenceDescription) bool {
		return exact && !r.ReferenceTypeID.Equal(b.ReferenceTypeID)
	})
	return result
}

func plain(value any) *ua.DataValue {
	return &ua.DataValue{EncodingMask: ua.DataValueValue, Value: ua.MustVariant(value)}
}

func failed(status ua.StatusCode) *ua.DataValue {
	return &ua.DataValue{EncodingMask: ua.DataValueStatusCode, Status: status}
}

// dataValueOf passes on a sample's quality and time stamp. A float carries NaN and
// the infinities as an instrument would; an integer that cannot hold the value is bad.
func dataValueOf(t driver.Type, sample driver.Sample) *ua.DataValue {
	var result *ua.DataValue
	value, fits := t.Round(sample.Value)
	switch {
	case sample.Quality == driver.Bad && sample.Reason == driver.NoData:
		result = failed(ua.StatusBadWaitingForInitialData)
	case sample.Quality == driver.Bad:
		result = failed(ua.StatusBadSensorFailure)
	case !fits && t != driver.Float32 && t != driver.Float64:
		result = failed(ua.StatusBadOutOfRange)
	case sample.Quality == driver.Uncertain:
		result = &ua.DataValue{Value: variantOf(t, value), Status: ua.StatusUncertain}
		result.EncodingMask = ua.DataValueValue | ua.DataValueStatusCode
	default:
		result = &ua.DataValue{Value: variantOf(t, value), EncodingMask: ua.DataValueValue}
	}
	result.ServerTimestamp = time.Now()
	result.EncodingMask |= ua.DataValueServerTimestamp
	if sample.Stamp != 0 {
		result.SourceTimestamp = time.Unix(0, sample.Stamp)
		result.EncodingMask |= ua.DataValueSourceTimestamp
	}
	return result
}

func variantOf(t driver.Type, value float64) *ua.Variant {
	switch t {
	case driver.Bool:
		return ua.MustVariant(value != 0)
	case driver.Int16:
		return ua.MustVariant(int16(value))
	case driver.Uint16:
		return ua.MustVariant(uint16(value))
	case driver.Int32:
		return ua.MustVariant(int32(value))
	case driver.Uint32:
		return ua.MustVariant(uint32(value))
	case driver.Float32:
		return ua.MustVariant(float32(value))
	default:
		return ua.MustVariant(value)
	}
}

// numberOf gives the variant's value, and false unless it is a scalar of type t.
func numberOf(t driver.Type, variant *ua.Variant) (float64, bool) {
	if variant == nil || reflect.TypeOf(variant.Value()) != reflect.TypeOf(variantOf(t, 0).Value()) {
		return 0, false
	}
	switch variant.Value() {
	case true:
		return 1, true
	case false:
		return 0, true
	default:
		return reflect.ValueOf(variant.Value()).Convert(reflect.TypeFor[float64]()).Float(), true
	}
}
