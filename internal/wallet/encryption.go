package wallet

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"runtime/debug"

	"github.com/fernet/fernet-go"
	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/nacl/secretbox"
)

// Key derivation is fixed by the reference wallet.
const (
	naclSalt      = "\x13\x71\x83\xdf\xf1\x5a\x09\xbc\x9c\x90\xb5\x51\x87\x39\xe9\xb1"
	naclPasses    = 8
	naclMemoryKiB = 512 << 10
	vaultRounds   = 10_000
	fernetSalt    = "Iguesscyborgslikemyselfhaveatendencytobeparanoidaboutourorigins"
	fernetRounds  = 10_000_000
)

var (
	naclPrefix   = []byte("$NACL")
	vaultPrefix  = []byte("$ANSIBLE_VAULT")
	fernetPrefix = []byte("gAAAAA")

	errDamaged = errors.New("the encrypted key is cut short or damaged: copy it again, or restore it from its phrase")
)

// A sealed keyfile opens with its password, or fails with ErrWrongPassword.
type sealed interface {
	open(password string) ([]byte, error)
}

type naclBox struct {
	nonce [24]byte
	box   []byte
}

func parseNaCl(raw []byte) (sealed, error) {
	body := raw[len(naclPrefix):]
	if len(body) <= 24+secretbox.Overhead {
		return nil, errDamaged
	}
	return naclBox{nonce: [24]byte(body), box: body[24:]}, nil
}

func (n naclBox) open(password string) ([]byte, error) {
	key := [32]byte(argon2.Key([]byte(password), []byte(naclSalt), naclPasses, naclMemoryKiB, 1, 32))
	debug.FreeOSMemory() // or a server would hold Argon2's memory for minutes
	return n.openWithKey(key)
}

func (n naclBox) openWithKey(key [32]byte) ([]byte, error) {
	plain, ok := secretbox.Open(nil, n.box, &n.nonce, &key)
	if !ok {
		return nil, ErrWrongPassword
	}
	return plain, nil
}

type ansibleVault struct{ salt, mac, ciphertext []byte }

func parseVault(text []byte) (sealed, error) {
	_, body, _ := bytes.Cut(text, []byte("\n"))
	inner, err := hex.AppendDecode(nil, bytes.Join(bytes.Fields(body), nil))
	fields := bytes.Fields(inner)
	if err != nil || len(fields) != 3 {
		return nil, errDamaged
	}
	for i, field := range fields {
		if fields[i], err = hex.AppendDecode(nil, field); err != nil {
			return nil, errDamaged
		}
	}
	if len(fields[2])%aes.BlockSize != 0 {
		return nil, errDamaged
	}
	return ansibleVault{salt: fields[0], mac: fields[1], ciphertext: fields[2]}, nil
}

func (v ansibleVault) open(password string) ([]byte, error) {
	derived, err := pbkdf2.Key(sha256.New, password, v.salt, vaultRounds, 80)
	if err != nil {
		return nil, err
	}
	cipherKey, macKey, iv := derived[:32], derived[32:64], derived[64:]
	mac := hmac.New(sha256.New, macKey)
	mac.Write(v.ciphertext)
	if !hmac.Equal(mac.Sum(nil), v.mac) {
		return nil, ErrWrongPassword
	}
	block, err := aes.NewCipher(cipherKey)
	if err != nil {
		return nil, err
	}
	plain := make([]byte, len(v.ciphertext))
	cipher.NewCTR(block, iv).XORKeyStream(plain, v.ciphertext)
	padding := int(plain[len(plain)-1])
	if padding > aes.BlockSize {
		return nil, errDamaged
	}
	return plain[:len(plain)-padding], nil
}

type fernetToken []byte

func parseFernet(text []byte) (sealed, error) {
	const framing = 1 + 8 + aes.BlockSize + sha256.Size // version, time, IV, MAC
	raw, err := base64.URLEncoding.AppendDecode(nil, text)
	if err != nil || len(raw) <= framing || (len(raw)-framing)%aes.BlockSize != 0 {
		return nil, errDamaged
	}
	return fernetToken(text), nil
}

func (f fernetToken) open(password string) ([]byte, error) {
	key, err := pbkdf2.Key(sha256.New, password, []byte(fernetSalt), fernetRounds, 32)
	if err != nil {
		return nil, err
	}
	return f.openWithKey([32]byte(key))
}

func (f fernetToken) openWithKey(key [32]byte) ([]byte, error) {
	const noExpiry = 0
	plain := fernet.VerifyAndDecrypt(f, noExpiry, []*fernet.Key{(*fernet.Key)(&key)})
	if plain == nil {
		return nil, ErrWrongPassword
	}
	return plain, nil
}
