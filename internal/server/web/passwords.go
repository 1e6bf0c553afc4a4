package web

import (
	"crypto/sha256"
	"net/http"
	"sync"

	"golang.org/x/crypto/bcrypt"
)

// passwords checks logins. Since bcrypt is slow on purpose, a login that was right is remembered. Only one hash is computed at a
// time, so that wrong guesses cannot take more than one core from the scans.
type passwords struct {
	right   sync.Map // by user: the digest of the hash and the password that last matched
	hashing chan struct{}
}

func newPasswords() *passwords { return &passwords{hashing: make(chan struct{}, 1)} }

// admit returns the user whose password the request carries. If there are no hashes, it admits everyone, with an empty name.
func (p *passwords) admit(r *http.Request, hashes map[string]string) (user string, admitted bool) {
	if len(hashes) == 0 {
		return "", true
	}
	user, password, given := r.BasicAuth()
	if !given {
		return "", false
	}
	hash, known := hashes[user]
	if !known { // check some other hash, so that the delay does not tell which users exist
		for _, hash = range hashes {
			break
		}
	}
	digest := sha256.Sum256([]byte(hash + "\x00" + password))
	if last, _ := p.right.Load(user); known && last == digest {
		return user, true
	}
	select {
	case p.hashing <- struct{}{}:
		defer func() { <-p.hashing }()
	case <-r.Context().Done():
		return "", false
	}
	if bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) != nil || !known {
		return "", false
	}
	p.right.Store(user, digest)
	return user, true
}
