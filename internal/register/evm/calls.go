// Package evm builds, signs and sends calls to the neuron precompile of Bittensor's EVM.
package evm

import (
	"fmt"
	"math/big"
	"net/netip"
	"strings"

	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"myelin/internal/register/price"
	"myelin/internal/wallet"
)

// Precompile is the address of the neuron precompile.
var Precompile = common.HexToAddress("0x0000000000000000000000000000000000000804")

// Call is one function of the precompile with its arguments.
type Call struct {
	Signature string // such as "commitWeights(uint16,bytes32)"
	Data      []byte
}

// Name returns the function's name.
func (c Call) Name() string {
	name, _, _ := strings.Cut(c.Signature, "(")
	return name
}

// RegisterLimit registers a hotkey unless the price is above limit.
func RegisterLimit(netuid uint16, hotkey wallet.Address, limit price.Rao) Call {
	return newCall("registerLimit", "uint16,bytes32,uint64", netuid, [32]byte(hotkey), uint64(limit))
}

// BurnedRegister registers a hotkey at any price.
func BurnedRegister(netuid uint16, hotkey wallet.Address) Call {
	return newCall("burnedRegister", "uint16,bytes32", netuid, [32]byte(hotkey))
}

// Axon is what a miner announces.
type Axon struct {
	Version                              uint32
	Addr                                 netip.AddrPort
	Protocol, Placeholder1, Placeholder2 uint8
}

const axonTypes = "uint16,uint32,uint128,uint16,uint8,uint8,uint8,uint8"

func (a Axon) arguments(netuid uint16) []any {
	return append(endpointArguments(netuid, a.Version, a.Addr), a.Protocol, a.Placeholder1, a.Placeholder2)
}

func endpointArguments(netuid uint16, version uint32, addr netip.AddrPort) []any {
	ip, ipType := addr.Addr().Unmap(), uint8(6)
	if ip.Is4() {
		ipType = 4
	}
	return []any{netuid, version, new(big.Int).SetBytes(ip.AsSlice()), addr.Port(), ipType}
}

// ServeAxon announces an axon. Here and in the calls below, the sender's mirror account is the hotkey.
func ServeAxon(netuid uint16, axon Axon) Call {
	return newCall("serveAxon", axonTypes, axon.arguments(netuid)...)
}

// ServeAxonTLS announces an axon with its certificate.
func ServeAxonTLS(netuid uint16, axon Axon, certificate []byte) Call {
	return newCall("serveAxonTls", axonTypes+",bytes", append(axon.arguments(netuid), certificate)...)
}

// ServePrometheus announces a metrics endpoint.
func ServePrometheus(netuid uint16, version uint32, addr netip.AddrPort) Call {
	return newCall("servePrometheus", "uint16,uint32,uint128,uint16,uint8", endpointArguments(netuid, version, addr)...)
}

// SetWeights sets a validator's weights.
func SetWeights(netuid uint16, uids, weights []uint16, versionKey uint64) Call {
	return newCall("setWeights", "uint16,uint16[],uint16[],uint64", netuid, uids, weights, versionKey)
}

// CommitWeights commits to weights by their hash.
func CommitWeights(netuid uint16, hash [32]byte) Call {
	return newCall("commitWeights", "uint16,bytes32", netuid, hash)
}

// RevealWeights opens a commitment.
func RevealWeights(netuid uint16, uids, weights, salt []uint16, versionKey uint64) Call {
	return newCall("revealWeights", "uint16,uint16[],uint16[],uint16[],uint64", netuid, uids, weights, salt, versionKey)
}

// newCall panics when types and values disagree, which only a mistake in this file can cause.
func newCall(name, types string, values ...any) Call {
	var arguments abi.Arguments
	for typeName := range strings.SplitSeq(types, ",") {
		abiType, err := abi.NewType(typeName, "", nil)
		if err != nil {
			panic(err)
		}
		arguments = append(arguments, abi.Argument{Type: abiType})
	}
	packed, err := arguments.Pack(values...)
	if err != nil {
		panic(err)
	}
	signature := fmt.Sprintf("%s(%s)", name, types)
	return Call{Signature: signature, Data: append(crypto.Keccak256([]byte(signature))[:4], packed...)}
}
