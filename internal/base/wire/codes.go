package wire

// Service is a CIP service code. Its meaning depends on the object addressed.
type Service uint8

// The services in use. Several share a code.
const (
	GetAttributesAll         Service = 0x01
	GetAttributeList         Service = 0x03
	MultipleService          Service = 0x0A
	GetAttributeSingle       Service = 0x0E
	ReadTag                  Service = 0x4C
	WriteTag                 Service = 0x4D
	ReadModifyWrite          Service = 0x4E
	ReadFragmented           Service = 0x52
	WriteFragmented          Service = 0x53
	GetInstanceAttributeList Service = 0x55

	ReadTemplate Service = 0x4C // of ClassTemplate

	ServiceForwardClose     Service = 0x4E // these four are of ClassConnectionManager
	ServiceUnconnectedSend  Service = 0x52
	ServiceForwardOpen      Service = 0x54
	ServiceLargeForwardOpen Service = 0x5B
)

// Class is a CIP object class.
type Class uint16

// The classes in use.
const (
	ClassIdentity          Class = 0x01
	ClassMessageRouter     Class = 0x02
	ClassConnectionManager Class = 0x06
	ClassProjectName       Class = 0x64
	ClassProgram           Class = 0x68
	ClassSymbol            Class = 0x6B
	ClassTemplate          Class = 0x6C
	ClassController        Class = 0xAC // its attributes change with the project
)

// General status codes.
const (
	StatusOK                    = 0x00
	StatusConnectionFailure     = 0x01
	StatusNoResource            = 0x02
	StatusBadParameterValue     = 0x03
	StatusPathSegment           = 0x04 // also an unknown tag name
	StatusPathUnknown           = 0x05 // also a bad index, or a download
	StatusPartial               = 0x06
	StatusConnectionLost        = 0x07
	StatusServiceUnsupported    = 0x08
	StatusAttributeListError    = 0x0A
	StatusObjectState           = 0x0C
	StatusPrivilege             = 0x0F
	StatusDeviceState           = 0x10
	StatusReplyTooLarge         = 0x11
	StatusNotEnoughData         = 0x13
	StatusAttributeUnsupported  = 0x14
	StatusTooMuchData           = 0x15
	StatusNoObject              = 0x16
	StatusEmbeddedServiceFailed = 0x1E
	StatusBadParameter          = 0x20
	StatusPathSize              = 0x26
	StatusLogix                 = 0xFF // see the extended status
)

// Extended status codes of StatusConnectionFailure.
const (
	ExtDuplicateConnection = 0x0100
	ExtConnectionNotFound  = 0x0107
	ExtBadConnectionSize   = 0x0109 // a second word may give the size allowed
	ExtBadRPI              = 0x0111
	ExtOutOfConnections    = 0x0113
	ExtOutOfAppConnections = 0x011A
	ExtConnectionTimedOut  = 0x0203
	ExtUnconnectedTimedOut = 0x0204
	ExtBadPort             = 0x0311
	ExtBadLink             = 0x0312
	ExtBadSegment          = 0x0315
)

// Extended status codes of StatusDeviceState.
const (
	ExtKeyswitch    = 0x2101
	ExtSafetyLocked = 0x2802
)

// Extended status codes of StatusLogix.
const (
	ExtOffsetPastEnd = 0x2104
	ExtCountPastEnd  = 0x2105
	ExtWrongType     = 0x2107
	ExtTransferring  = 0x2108 // an upload or download is under way
)
