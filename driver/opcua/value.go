package opcua

import (
	"math"
	"reflect"
	"time"

	"github.com/gopcua/opcua/ua"

	"github.com/ctrld/ctrld/driver"
)

// The top two bits of a status code give its class; the low 16 are only flags.
const (
	statusBadBit       = 1 << 31
	statusUncertainBit = 1 << 30
	statusFlags        = 0xFFFF
)

func isGood(status ua.StatusCode) bool { return status&(statusBadBit|statusUncertainBit) == 0 }

func isBad(status ua.StatusCode) bool { return status&statusBadBit != 0 }

// reasonFor explains a status that is not good. Codes that say nothing about the
// address, the type or the access give otherwise.
func reasonFor(status ua.StatusCode, otherwise driver.Reason) driver.Reason {
	switch status &^ statusFlags {
	case ua.StatusBadNodeIDUnknown, ua.StatusBadNodeIDInvalid, ua.StatusBadAttributeIDInvalid:
		return driver.BadAddress
	case ua.StatusBadTypeMismatch:
		return driver.BadType
	case ua.StatusBadUserAccessDenied, ua.StatusBadNotReadable, ua.StatusBadNotWritable:
		return driver.Refused
	default:
		return otherwise
	}
}

// sampleOf classifies one result of a read.
func sampleOf(result *ua.DataValue) driver.Sample {
	var sample driver.Sample
	value, isNumber := numberIn(result.Value)
	switch {
	case isBad(result.Status):
		sample = driver.BadSample(reasonFor(result.Status, driver.DeviceStatus))
	case !isNumber:
		sample = driver.BadSample(driver.BadType)
	case math.IsNaN(value) || math.IsInf(value, 0):
		sample = driver.BadSample(driver.NotFinite)
	case result.Status&statusUncertainBit != 0:
		sample = driver.Sample{Value: value, Quality: driver.Uncertain, Reason: driver.DeviceStatus}
	default:
		sample = driver.GoodSample(value)
	}
	if result.SourceTimestamp.After(time.Unix(0, 0)) {
		sample.Stamp = result.SourceTimestamp.UnixNano()
	}
	return sample
}

// isNumeric is true for the built-in types from Boolean to Double.
func isNumeric(t ua.TypeID) bool { return t >= ua.TypeIDBoolean && t <= ua.TypeIDDouble }

// numberIn gives the value of a scalar number or Boolean.
func numberIn(variant *ua.Variant) (float64, bool) {
	if variant == nil || !isNumeric(variant.Type()) {
		return 0, false
	}
	switch v := reflect.ValueOf(variant.Value()); {
	case v.CanFloat():
		return v.Float(), true
	case v.CanInt():
		return float64(v.Int()), true
	case v.CanUint():
		return float64(v.Uint()), true
	case v.Kind() != reflect.Bool:
		return 0, false
	case v.Bool():
		return 1, true
	default:
		return 0, true
	}
}

// variantOf gives the nearest value of type t, and false when value does not fit.
func variantOf(t ua.TypeID, value float64) (*ua.Variant, bool) {
	switch t {
	case ua.TypeIDBoolean:
		bit, fits := driver.Bool.Round(value)
		return ua.MustVariant(bit == 1), fits
	case ua.TypeIDSByte:
		return integer[int8](value, -1<<7, 1<<7)
	case ua.TypeIDByte:
		return integer[uint8](value, 0, 1<<8)
	case ua.TypeIDInt16:
		return integer[int16](value, -1<<15, 1<<15)
	case ua.TypeIDUint16:
		return integer[uint16](value, 0, 1<<16)
	case ua.TypeIDInt32:
		return integer[int32](value, -1<<31, 1<<31)
	case ua.TypeIDUint32:
		return integer[uint32](value, 0, 1<<32)
	case ua.TypeIDInt64:
		return integer[int64](value, -1<<63, 1<<63)
	case ua.TypeIDUint64:
		return integer[uint64](value, 0, 1<<64)
	case ua.TypeIDFloat:
		single, fits := driver.Float32.Round(value)
		return ua.MustVariant(float32(single)), fits
	case ua.TypeIDDouble:
		_, fits := driver.Float64.Round(value)
		return ua.MustVariant(value), fits
	default:
		return nil, false
	}
}

// integer rounds value into [low, limit). The limit is excluded because a
// float64 cannot hold the greatest 64-bit integer.
func integer[T int8 | uint8 | int16 | uint16 | int32 | uint32 | int64 | uint64](value, low, limit float64) (*ua.Variant, bool) {
	value = math.Round(value)
	return ua.MustVariant(T(value)), value >= low && value < limit
}
