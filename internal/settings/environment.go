package settings

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"myelin/internal/textfile"
)

const maxEnvFileBytes = 1 << 20

// loadEnvironment adds systemd's credentials, then the .env file, to the process's variables. The first value wins.
func loadEnvironment(envFile string) error {
	tidyEnvironment()
	if err := loadCredentials(os.Getenv("CREDENTIALS_DIRECTORY")); err != nil {
		return err
	}
	if envFile == "" {
		envFile = FindFile(".env")
	}
	if envFile == "" {
		return nil
	}
	return loadEnvFile(envFile)
}

// tidyEnvironment trims stray spaces, and makes an empty variable count as unset, as templates leave them.
func tidyEnvironment() {
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		if trimmed := strings.TrimSpace(value); trimmed != value || value == "" {
			_ = os.Unsetenv(name)
			setDefault(name, trimmed)
		}
	}
}

// loadCredentials reads each credential named *.env as a settings file, and each named in capitals as one variable.
func loadCredentials(dir string) error {
	if dir == "" {
		return nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return fmt.Errorf("systemd credentials: %w", err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch {
		case strings.HasSuffix(name, ".env"):
			err = loadEnvFile(path)
		case name == strings.ToUpper(name):
			var value []byte
			value, err = textfile.Read(path, maxEnvFileBytes)
			setDefault(name, strings.TrimSpace(string(value)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func loadEnvFile(path string) error {
	text, err := textfile.Read(path, maxEnvFileBytes)
	if err != nil {
		return err
	}
	variables, err := parseDotenv(string(text), os.Getenv)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for name, value := range variables {
		setDefault(name, value)
	}
	return nil
}

func setDefault(name, value string) {
	if value != "" && os.Getenv(name) == "" {
		_ = os.Setenv(name, value) // fails only on a NUL or "=", which no caller passes
	}
}
