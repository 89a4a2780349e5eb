package settings

import "strings"

// pythonOnlyFlags are flags of the Python miner and its SDK that mean nothing here, and whether each takes a value.
// They are dropped so that an old command line starts, while a misspelt flag is still an error.
var pythonOnlyFlags = map[string]bool{
	"--axon.max_workers":                   true,
	"--logging.enable_third_party_loggers": false,
	"--logging.info":                       false,
	"--logging.logging_dir":                true,
	"--logging.record_log":                 false,
	"--miner.blocks_per_epoch":             true,
	"--miner.intro_text":                   true,
	"--miner.mock_dataset":                 true,
	"--miner.name":                         true,
	"--miner.openai_fix_query_model":       true,
	"--miner.openai_query_model":           true,
	"--miner.openai_summary_model":         true,
	"--miner.root":                         true,
	"--no_prompt":                          false,
	"--no_version_checking":                false,
	"--strict":                             false,
	"--wandb.off":                          false,
	"--wandb.on":                           false,
}

func dropPythonOnlyFlags(args []string) (kept, dropped []string) {
	for i := 0; i < len(args); i++ {
		name, _, hasValue := strings.Cut(args[i], "=")
		takesValue, known := pythonOnlyFlags[name]
		if !known {
			kept = append(kept, args[i])
			continue
		}
		dropped = append(dropped, name)
		if takesValue && !hasValue {
			i++
		}
	}
	return kept, dropped
}
