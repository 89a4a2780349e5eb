package register

import (
	"bytes"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"myelin/internal/chain"
	"myelin/internal/wallet"
)

func openIn(dir string) (*Journal, error) {
	return OpenJournal(dir, chain.Hash{1}, 22, hotkey.Address())
}

// savedJournal has 1.5 TAO spent and one open attempt.
func savedJournal(t testing.TB) (dir string, journal *Journal, text []byte) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	dir = t.TempDir()
	check(os.Mkdir(journalDir(dir), 0o700))
	journal, err := openIn(dir)
	check(err)
	check(journal.settle(Cost{Burn: 3 * tao / 2}, 7, false))
	check(journal.record(Attempt{Ticket: chain.Ticket{Hash: chain.Hash{5}, Birth: 8, Period: 4}, Route: ByBurn, Cost: Cost{tao, fee}}))
	text, err = os.ReadFile(journal.path)
	check(err)
	return dir, journal, text
}

func TestJournalIsPerChainSubnetAndHotkey(t *testing.T) {
	dir, saved, _ := savedJournal(t)
	same, err := openIn(dir)
	if err != nil || !reflect.DeepEqual(same.Books, saved.Books) || same.AtRisk() != (Cost{tao, fee}) {
		t.Errorf("%+v, %v", same, err)
	}
	otherChain, _ := OpenJournal(dir, chain.Hash{2}, 22, hotkey.Address())
	otherSubnet, _ := OpenJournal(dir, chain.Hash{1}, 23, hotkey.Address())
	otherHotkey, _ := OpenJournal(dir, chain.Hash{1}, 22, coldkey.Address())
	if otherChain.Spent.Total()+otherSubnet.Spent.Total()+otherHotkey.Spent.Total() != 0 {
		t.Error("books are shared")
	}
}

func TestDamagedJournalStopsTheBotAndStaysAsItIs(t *testing.T) {
	dir, saved, good := savedJournal(t)
	replace := func(old, new string) []byte { return bytes.Replace(good, []byte(old), []byte(new), 1) }
	for name, text := range map[string][]byte{
		"empty": {}, "cut": good[:len(good)/2], "null": []byte("null"), "bare": []byte(`{"version": 1}`), "zeroed": make([]byte, len(good)),
		"digit": replace("1500000000", "1400000000"), "key": replace(`"spent"`, `"spend"`), "newer": replace(`"version": 1`, `"version": 2`),
	} {
		if err := os.WriteFile(saved.path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		want := "damaged"
		if name == "newer" {
			want = "newer Myelin"
		}
		_, err := openIn(dir)
		if now, _ := os.ReadFile(saved.path); ExitCode(err) != ExitMisconfigured || !strings.Contains(err.Error(), want) || !bytes.Equal(now, text) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzJournal(f *testing.F) {
	dir, saved, good := savedJournal(f)
	f.Add(good)
	f.Add(append([]byte("\ufeff"), bytes.ReplaceAll(good, []byte("\n"), []byte("\r\n"))...))
	f.Fuzz(func(t *testing.T, text []byte) {
		if err := os.WriteFile(saved.path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		if journal, err := openIn(dir); err == nil && !reflect.DeepEqual(journal.Books, saved.Books) {
			t.Fatalf("read other books: %+v", journal.Books)
		}
	})
}

func TestTwoBotsForOneHotkeyExcludeEachOther(t *testing.T) {
	var ours, other wallet.Address
	dir := t.TempDir()
	copy(ours[:], dir[max(len(dir)-32, 0):]) // unique, since the lock spans the machine
	copy(other[1:], ours[:])
	release, err := Lock(dir, ours)
	if err != nil {
		t.Fatal(err)
	}
	dirs := []string{dir}
	if runtime.GOOS == "linux" {
		dirs = append(dirs, t.TempDir())
	}
	for _, dir := range dirs {
		if _, err := Lock(dir, ours); ExitCode(err) != ExitBusy {
			t.Errorf("a second lock in %s: %v", dir, err)
		}
	}
	mustLock := func(dir string, hotkey wallet.Address) {
		release, err := Lock(dir, hotkey)
		if err != nil {
			t.Fatal(err)
		}
		release()
	}
	mustLock(dir, other)
	release()
	mustLock(dirs[len(dirs)-1], ours)
}
