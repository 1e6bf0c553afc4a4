package mapping

import (
	"errors"
	"fmt"
	"math/big"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/base/address"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

var (
	decimalNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$`)
	decimalComma  = regexp.MustCompile(`^[+-]?[\d.]*,\d`)
)

var errDecimalComma = errors.New("has a comma; write a decimal point and no thousands separator, as in 1234.5")

// parseNumber reads a finite number exactly: in decimal, or as Logix writes 16#FF.
func parseNumber(written string) (*big.Rat, error) {
	if decimalNumber.MatchString(written) {
		if number, ok := new(big.Rat).SetString(written); ok {
			return number, nil
		}
	}
	if bits, err := logix.ParseValue(logix.ULINT, written); err == nil {
		return new(big.Rat).SetUint64(bits.Bits()), nil
	}
	if decimalComma.MatchString(written) {
		return nil, fmt.Errorf("%s %w", quoted(written), errDecimalComma)
	}
	return nil, fmt.Errorf("%s is not a finite number; write one like 1000, -12.5, 1.25e3 or 16#FF", quoted(written))
}

func wholeNumber(low, high int) func(string) (int, error) {
	return func(written string) (int, error) {
		n, err := strconv.Atoi(written)
		if err != nil || n < low || n > high {
			return 0, fmt.Errorf("found %s; use a whole number from %d to %d", quoted(written), low, high)
		}
		return n, nil
	}
}

func durationAtLeast(least time.Duration) func(string) (time.Duration, error) {
	const longest = 366 * 24 * time.Hour // the gateway multiplies periods, which must not overflow
	return func(written string) (time.Duration, error) {
		d, err := duration.Parse(written)
		if err == nil && (d < least || d > longest) {
			return 0, fmt.Errorf("%s is out of range; use %s at least, and a year at most", abridged(written), least)
		}
		return d, err
	}
}

// oneOfTwo returns a parser for a key that takes one of two words. The parser returns true for the second word.
func oneOfTwo(usual, other string) func(string) (bool, error) {
	return func(written string) (bool, error) {
		if strings.EqualFold(written, usual) || strings.EqualFold(written, other) {
			return strings.EqualFold(written, other), nil
		}
		return false, fmt.Errorf("found %s; use %s or %s", quoted(written), usual, other)
	}
}

func parseName(written string) (string, error) {
	if text.Printable(written) != written {
		return "", fmt.Errorf("%s holds a line break or an invisible character; remove it", quoted(written))
	}
	return written, nil
}

func parseListen(written string) (string, error) {
	host, port, err := net.SplitHostPort(written)
	if err != nil {
		return "", fmt.Errorf("%s is not an address with a port; write '127.0.0.1:9818' for this computer alone, or ':9818' for every network", quoted(written))
	}
	if host != "" {
		if host, err = address.ParseHost(host); err != nil {
			return "", err
		}
	}
	number, err := wholeNumber(0, 65535)(port)
	if err != nil {
		return "", fmt.Errorf("for the port, %w", err)
	}
	return net.JoinHostPort(host, strconv.Itoa(number)), nil
}
