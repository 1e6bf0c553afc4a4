package credentials

import (
	"errors"

	"golang.org/x/crypto/bcrypt"
)

// HashPassword returns the hash that basic_auth_users wants.
func HashPassword(password string) (string, error) {
	if password == "" {
		return "", errors.New("the password is empty")
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	if errors.Is(err, bcrypt.ErrPasswordTooLong) {
		return "", errors.New("the password is longer than 72 bytes; choose a shorter one")
	}
	return string(hash), err
}
