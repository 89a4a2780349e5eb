package register

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/google/renameio/v2"

	"myelin/internal/chain"
	"myelin/internal/register/price"
	"myelin/internal/textfile"
	"myelin/internal/wallet"
)

const (
	journalVersion  = 1
	maxJournalBytes = 1 << 20
)

// Route is a way to get a UID.
type Route string

// The two routes.
const (
	ByBurn Route = "burn"
	ByPow  Route = "pow"
)

// Attempt is a signed transaction whose fate is not final yet.
type Attempt struct {
	Ticket  chain.Ticket   `json:"ticket"`
	Route   Route          `json:"route"`
	EVM     bool           `json:"evm"` // it outlives its ticket's last block
	Coldkey wallet.Address `json:"coldkey"`
	Cost    Cost           `json:"worst_case"`
	NoLimit bool           `json:"no_limit"` // the chain does not enforce Cost.Burn
}

// Cost is money that leaves the operator's accounts.
type Cost struct {
	Burn price.Rao `json:"burn_rao"`
	Fees price.Rao `json:"fees_rao"`
}

// Total returns the burn and the fees together.
func (c Cost) Total() price.Rao { return c.Burn.Plus(c.Fees) }

func (c Cost) plus(other Cost) Cost { return Cost{c.Burn.Plus(other.Burn), c.Fees.Plus(other.Fees)} }

// Books say what one hotkey has cost on one subnet.
type Books struct {
	Spent      Cost      `json:"spent"`
	RecentFees price.Rao `json:"fees_since_registration_rao"`
	SettledAt  uint64    `json:"settled_at_block"`
	Open       []Attempt `json:"open"` // all of one signer and one nonce, so that at most one can land
	// UnreportedWin is the block of a registration that no run has told of yet. It keeps a restart from buying another.
	UnreportedWin uint64 `json:"unreported_win_block,omitempty"`
}

// AtRisk returns the most that the open attempts can cost.
func (b Books) AtRisk() Cost {
	var worst Cost
	for _, attempt := range b.Open {
		worst = Cost{max(worst.Burn, attempt.Cost.Burn), max(worst.Fees, attempt.Cost.Fees)}
	}
	return worst
}

func (b Books) checksum() uint32 {
	encoded, _ := json.Marshal(b) // plain data always encodes
	return crc32.ChecksumIEEE(encoded)
}

// Journal keeps Books on disk. Only the holder of the hotkey's Lock may write to it.
type Journal struct {
	Books
	path string
}

type journalFile struct {
	Version  int    `json:"version"`
	Checksum uint32 `json:"checksum"`
	Books    Books  `json:"books"`
}

func journalDir(stateDir string) string { return filepath.Join(stateDir, "register") }

// OpenJournal reads a hotkey's books. Only a missing file means that nothing was spent: a damaged one is a Stop.
func OpenJournal(stateDir string, genesis chain.Hash, netuid uint16, hotkey wallet.Address) (*Journal, error) {
	path := filepath.Join(journalDir(stateDir), fmt.Sprintf("%s-%d-%x.json", hotkey, netuid, genesis[:4]))
	text, err := textfile.Read(path, maxJournalBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return &Journal{path: path}, nil
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return nil, Stopf(ExitMisconfigured, "cannot read the journal: %w", err)
	}
	var file journalFile
	if err == nil {
		err = json.Unmarshal(text, &file)
	}
	if file.Version > journalVersion {
		return nil, Stopf(ExitMisconfigured, "the journal %s has version %d, from a newer Myelin: upgrade this one", path, file.Version)
	}
	if err == nil && (file.Version != journalVersion || file.Checksum != file.Books.checksum()) {
		err = errors.New("its checksum does not match")
	}
	if err != nil {
		return nil, Stopf(ExitMisconfigured, "the journal %s is damaged (%w), so what was spent is unknown. "+
			"Restore it, or check the coldkey's history and move the file away, which starts --budget from zero", path, err)
	}
	return &Journal{Books: file.Books, path: path}, nil
}

// record adds an attempt. It must return before the attempt is sent.
func (j *Journal) record(attempt Attempt) error {
	books := j.Books
	books.Open = append(j.without(attempt), attempt)
	return j.save(books)
}

// without returns a copy of the open attempts, less one.
func (j *Journal) without(attempt Attempt) []Attempt {
	return slices.DeleteFunc(slices.Clone(j.Open), func(open Attempt) bool { return open.Ticket.Hash == attempt.Ticket.Hash })
}

// expire drops an attempt that can no longer land.
func (j *Journal) expire(attempt Attempt) error {
	books := j.Books
	books.Open = j.without(attempt)
	return j.save(books)
}

// settle books the use of the open attempts' nonce in a final block, which voids them all.
func (j *Journal) settle(cost Cost, block uint64, won bool) error {
	books := j.Books
	books.Spent, books.RecentFees = j.Spent.plus(cost), j.RecentFees.Plus(cost.Fees)
	books.SettledAt, books.Open = max(j.SettledAt, block), nil
	if won {
		books.UnreportedWin = block
	}
	return j.save(books)
}

// registered notes that a registration is reported, and gives the next one the whole of --max-fees.
func (j *Journal) registered() error {
	if j.RecentFees == 0 && j.UnreportedWin == 0 {
		return nil
	}
	books := j.Books
	books.RecentFees, books.UnreportedWin = 0, 0
	return j.save(books)
}

// save replaces the file in one step, and returns once the change would survive a power cut.
func (j *Journal) save(books Books) error {
	dir := filepath.Dir(j.path)
	text, err := json.MarshalIndent(journalFile{journalVersion, books.checksum(), books}, "", "  ")
	if err == nil {
		err = renameio.WriteFile(j.path, append(text, '\n'), 0o600, renameio.WithTempDir(dir))
	}
	if err == nil {
		err = errors.Join(syncDir(dir), syncDir(filepath.Dir(dir)))
	}
	if err != nil {
		return Stopf(ExitFailed, "cannot write the journal, and sends nothing without it: %w", err)
	}
	j.Books = books
	return nil
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
