package register

import (
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"myelin/internal/chain"
	"myelin/internal/chain/chaintest"
	"myelin/internal/pow"
	"myelin/internal/register/price"
	"myelin/internal/wallet"
)

const limitExceeded = ":RegistrationPriceLimitExceeded"

func TestEachRegimeGetsItsOwnCall(t *testing.T) {
	burn := func(r *rig) { r.AcceptNoLimit = true }
	work := func(r *rig) { r.Burn = false; r.usePow(after(time.Second)) }
	proxied := func(route func(*rig)) func(*rig) { return func(r *rig) { route(r); r.useProxy() } }
	for _, test := range []struct {
		runtime chaintest.Runtime
		setup   func(*rig)
		call    string
	}{
		{chaintest.Interval293, burn, "burned_register"},
		{chaintest.Interval393, burn, "burned_register"},
		{chaintest.Burn424, burn, "register_limit"},
		{chaintest.BurnLimit, burn, "burned_register_limit"},
		{chaintest.Pow475, burn, "register_limit"},
		{chaintest.Interval293, work, "register"},
		{chaintest.Interval393, work, "register"},
		{chaintest.Pow475, work, "pow_register"},
		{chaintest.Interval393, proxied(burn), "proxy(burned_register)"},
		{chaintest.Interval393, proxied(work), "register"},
		{chaintest.Burn424, proxied(burn), "proxy(register_limit)"},
		{chaintest.Pow475, proxied(work), "proxy(pow_register)"},
		{chaintest.Burn424, (*rig).useEVM, "purchase"},
		{chaintest.Interval393, func(r *rig) { burn(r); r.useEVM() }, "purchase"},
	} {
		t.Run(test.call, func(t *testing.T) {
			withRig(t, test.runtime, func(r *rig) {
				test.setup(r)
				r.start()
				r.finish(0, "")
				r.wantLedger(test.call)
				if r.result.Cost != r.paid() || r.result.Owner != r.Coldkey || r.result.Block > r.node.Finalized().Number {
					r.Errorf("result %+v", r.result)
				}
			})
		})
	}
}

func TestWhatCannotWorkStopsAtOnceAndSendsNothing(t *testing.T) {
	onlyPow := func(r *rig) { r.Burn = false; r.usePow(after(0)) }
	for message, test := range map[string]struct {
		runtime chaintest.Runtime
		setup   func(*rig)
		code    int
	}{
		"--accept-no-limit":      {chaintest.Interval393, func(*rig) {}, ExitMisconfigured},
		"registers only by burn": {chaintest.Burn424, onlyPow, ExitRefused},
		"off on subnet 22":       {chaintest.Pow475, func(r *rig) { onlyPow(r); r.node.Set("NetworkPowRegistrationAllowed", 0) }, ExitRefused},
		"no subnet 23":           {chaintest.Burn424, func(r *rig) { r.Netuid = 23 }, ExitMisconfigured},
		"root subnet":            {chaintest.Burn424, func(r *rig) { r.Netuid = 0 }, ExitMisconfigured},
		"never reach":            {chaintest.Burn424, func(r *rig) { r.Limit = 499_999 }, ExitRefused},
		"can spend τ0,":          {chaintest.Burn424, func(r *rig) { r.Coldkey = delegate.Address() }, ExitOutOfFunds},
		"can spend τ9.9999995,":  {chaintest.Burn424, func(r *rig) { r.Limit = 10*tao - fee; r.node.Set("Burn", uint64(20*tao)) }, ExitOutOfFunds},
		"--max-fees":             {chaintest.Burn424, func(r *rig) { r.MaxFees = fee - 1 }, ExitOutOfFunds},
		"--budget":               {chaintest.Burn424, func(r *rig) { r.Budget = fee }, ExitOutOfFunds},
		"not a proxy":            {chaintest.Burn424, func(r *rig) { r.Proxy = delegate.Address(); r.node.AddProxy(r.Coldkey, r.Proxy, "Staking") }, ExitRefused},
		"its id is 42, not 964":  {chaintest.Burn424, func(r *rig) { r.useEVM(); r.evm.Client.ChainID = 964 }, ExitMisconfigured},
		"cannot write":           {chaintest.Burn424, func(r *rig) { _ = os.Remove(journalDir(r.dir)) }, ExitFailed},
		"belongs to coldkey": {chaintest.Burn424, func(r *rig) {
			r.node.AddNeuron(chain.Member{Hotkey: r.Hotkey, Coldkey: wallet.Address{9}})
			r.node.Deregister(r.Hotkey)
		}, ExitRefused},
	} {
		t.Run(message, func(t *testing.T) {
			withRig(t, test.runtime, func(r *rig) {
				test.setup(r)
				if r.start(); !r.ended() || len(r.node.Submissions()) > 0 {
					r.Fatal("the bot went on")
				}
				r.finish(test.code, message)
			})
		})
	}
}

func TestBuysInTheFirstBlockWithinTheLimit(t *testing.T) {
	// From 1 TAO the chain's price goes 998076443, 996156586, 994240422, 992327944.
	for limit, want := range map[price.Rao]price.Rao{994240422: 994240422, 994240421: 992327944} {
		withRig(t, chaintest.Burn424, func(r *rig) {
			r.Limit = limit
			r.start()
			r.finish(0, "")
			r.wantLedger("register_limit")
			if r.result.Burn != want || len(r.node.Submissions()) != 1 {
				r.Errorf("limit %d: paid %d in %d submissions", limit, r.result.Burn, len(r.node.Submissions()))
			}
		})
	}
}

func TestAlreadyRegisteredCostsNothing(t *testing.T) {
	for owner, warned := range map[wallet.Address]bool{coldkey.Address(): false, {9}: true} {
		withRig(t, chaintest.Burn424, func(r *rig) {
			uid := r.node.AddNeuron(chain.Member{Hotkey: r.Hotkey, Coldkey: owner})
			r.start()
			r.finish(0, "")
			if *r.result != (Result{UID: uid, Owner: owner}) || len(r.node.Submissions()) > 0 || strings.Contains(r.log.String(), "another coldkey") != warned {
				r.Errorf("result %+v", r.result)
			}
		})
	}
}

func TestRivalInOurBlock(t *testing.T) {
	for name, test := range map[string]struct {
		setup func(*rig)
		want  []string
	}{
		"within the limit": {func(r *rig) { r.Limit = 2 * tao }, []string{"register_limit"}},
		"past the limit":   {func(*rig) {}, []string{"register_limit" + limitExceeded, "register_limit"}},
		"by proxy":         {(*rig).useProxy, []string{"proxy(register_limit)" + limitExceeded, "proxy(register_limit)"}},
		"by EVM":           {(*rig).useEVM, []string{"purchase" + limitExceeded, "purchase"}},
		"by EVM, within":   {func(r *rig) { r.useEVM(); r.Limit = 2 * tao }, []string{"purchase"}},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, chaintest.Burn424, func(r *rig) {
				r.Limit = tao
				r.node.Set("BurnHalfLife", 30)
				test.setup(r)
				r.start()
				r.node.Rivals(1)
				r.finish(0, "")
				r.wantLedger(test.want...)
			})
		})
	}
}

func TestMaxFeesHoldsAcrossRestarts(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Limit, r.MaxFees = tao, 2*fee
		r.start()
		r.node.Rivals(1)
		r.finish(ExitOutOfFunds, "--max-fees")
		r.node.Set("Burn", uint64(tao))
		r.start()
		r.finish(ExitOutOfFunds, "--max-fees")
		r.wantLedger("register_limit" + limitExceeded)
	})
}

func TestDeadline(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Limit, r.Order.Deadline = 1, time.Now().Add(time.Minute)
		r.start()
		r.finish(ExitDeadline, "")
		if late := time.Since(r.Order.Deadline); late < 0 || late > chain.BlockTime {
			r.Errorf("ended %s after the deadline", late)
		}

		r.Limit, r.Order.Deadline = tao, time.Now().Add(time.Second)
		r.start()
		r.finish(0, "") // an attempt that left in time is seen through
		r.wantLedger("register_limit")
	})
}

func TestDeadlineDuringAnOutageNamesTheOpenAttempt(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Order.Deadline = time.Now().Add(time.Second)
		r.start()
		r.node.SetDown(true)
		r.finish(ExitDeadline, "may still register")
	})
}

func TestFaultsAroundTheSubmission(t *testing.T) {
	for name, test := range map[string]struct{ before, after func(*rig) }{
		"request lost":   {before: func(r *rig) { r.node.LoseRequest(submit) }},
		"reply lost":     {before: func(r *rig) { r.node.LoseReply(submit) }},
		"pool full":      {before: func(r *rig) { r.node.RefuseNext(chaintest.PoolFull) }},
		"pool lost":      {after: func(r *rig) { r.node.ClearPool() }},
		"outage":         {after: func(r *rig) { r.node.SetDown(true); r.blocks(10); r.node.SetDown(false) }},
		"reorg keeps it": {after: func(r *rig) { r.blocks(1); r.node.Reorg(1, true) }},
		"reorg drops it": {after: func(r *rig) { r.blocks(2); r.node.Reorg(2, false) }},
		"upgrade":        {after: func(r *rig) { r.node.Upgrade(chaintest.Pow475) }},
		"crash":          {after: func(r *rig) { r.kill(); r.start() }},
		"crash, landed":  {after: func(r *rig) { r.kill(); r.blocks(1); r.start() }},
		"slow finality":  {before: func(r *rig) { r.node.SetFinalityLag(20) }},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, chaintest.Burn424, func(r *rig) {
				if test.before != nil {
					test.before(r)
				}
				if r.start(); test.after != nil {
					test.after(r)
				}
				r.finish(0, "")
				r.wantLedger("register_limit")
			})
		})
	}
}

func TestPoolRefusalThatLastsStopsTheBot(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.node.RefuseNext(chaintest.Custom(0))
		r.start()
		r.finish(ExitRefused, "swap")
		r.wantLedger()
	})
}

func TestBalanceThatLeavesInOurBlockIsOutOfFunds(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.useProxy()
		r.start()
		r.node.Queue(chaintest.Purchase{Coldkey: r.Coldkey, Hotkey: wallet.Address{9}, Limit: 1, Fee: uint64(19 * tao / 2)})
		if r.finish(ExitOutOfFunds, ""); r.journal().Spent != (Cost{Fees: fee}) {
			r.Errorf("books %+v", r.journal().Books)
		}
	})
}

func TestFullSubnetIsNotTriedEachBlock(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.node.Set("MaxAllowedUids", 0)
		r.start()
		r.blocks(30)
		r.wantLedger("register_limit:NoNeuronIdAvailable")
	})
}

func TestAttemptOlderThanTheNodesMemoryCountsAtItsWorst(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.start()
		r.kill()
		r.node.Produce(300)
		r.start()
		r.finish(0, "")
		if books := r.journal().Books; books.Spent.Burn != r.Limit || len(books.Open) > 0 || len(r.ours()) != 1 {
			r.Errorf("books %+v", books)
		}
	})
}

func TestOneRunNeverPaysForASecondUID(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.start()
		r.blocks(2)
		r.node.Deregister(r.Hotkey)
		r.finish(ExitRefused, "lost its UID")
		r.wantLedger("register_limit")
	})
}

// The upgrade comes before each of the bot's requests in turn, up to and including the submission.
func TestRegisterNeverRunsAfterAnUpgrade(t *testing.T) {
	for step, submitted := int32(1), false; !submitted && !t.Failed(); step++ {
		withRig(t, chaintest.Interval393, func(r *rig) {
			r.Burn = false
			r.usePow(after(0))
			var requests atomic.Int32
			r.node.OnRequest(func(method string) {
				if requests.Add(1) == step {
					submitted = method == submit
					r.node.Upgrade(chaintest.Burn424)
				}
			})
			r.start()
			r.finish(ExitRefused, "proof of work is off")
			r.wantLedger()
		})
	}
}

func TestNoUnlimitedBurnNearAnAdjustment(t *testing.T) {
	withRig(t, chaintest.Interval393, func(r *rig) {
		r.AcceptNoLimit = true
		r.node.Set("AdjustmentInterval", 5)
		r.node.Produce(1)
		r.start()
		r.finish(0, "")
		if sent := r.node.Submissions()[0].Head; sent != 5 {
			r.Errorf("sent at block %d, which is not the adjustment's", sent)
		}
	})
}

func TestProofThatWentStaleIsNotSent(t *testing.T) {
	for name, spoil := range map[string]func(*rig){
		"too old":     func(r *rig) { r.node.Produce(2) },
		"reorganised": func(r *rig) { r.node.Reorg(1, false) },
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, chaintest.Interval393, func(r *rig) {
				r.Burn = false
				r.usePow(after(time.Second))
				r.node.Produce(1)
				r.start()
				r.node.SetDown(true)
				time.Sleep(2 * time.Second)
				spoil(r)
				r.node.SetDown(false)
				r.finish(0, "")
				r.wantLedger("register")
			})
		})
	}
}

func TestAutoStopsTheLoser(t *testing.T) {
	for name, test := range map[string]struct {
		runtime chaintest.Runtime
		delay   time.Duration
		want    string
	}{
		"work wins":        {chaintest.Pow475, time.Second, "pow_register"},
		"legacy work wins": {chaintest.Interval393, time.Second, "register"},
		"burn wins":        {chaintest.Pow475, time.Hour, "register_limit"},
		"no work on offer": {chaintest.Burn424, time.Second, "register_limit"},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, test.runtime, func(r *rig) {
				r.Limit, r.AcceptNoLimit = tao/2, true
				r.usePow(after(test.delay))
				r.start()
				time.Sleep(2 * time.Second)
				r.node.Set("Burn", uint64(tao/4)) // the burn becomes possible just as a proof is on its way
				r.node.DropSockets()
				r.finish(0, "")
				r.wantLedger(test.want)
			})
		})
	}
}

func TestAutoHoldsTheBurnWhileAProofMayLand(t *testing.T) {
	withRig(t, chaintest.Pow475, func(r *rig) {
		r.Limit, r.Keep = tao/2, true
		r.usePow(after(0))
		r.start()
		r.kill()
		r.node.Set("Burn", uint64(tao/4))
		r.solver = slowSolver(func(pow.Work) time.Duration { return time.Hour })
		r.start()
		r.blocks(4)
		if r.wantLedger("pow_register"); len(r.node.Submissions()) != 1 {
			r.Errorf("sent %+v", r.node.Submissions())
		}
	})
}

func TestKeepRegistersAgainWithinABudgetThatSurvivesRestarts(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Keep, r.Budget = true, 5*tao/2
		r.node.Set("MinBurn", uint64(tao))
		r.node.Set("MaxBurn", uint64(tao))
		r.start()
		r.blocks(4)
		r.node.Deregister(r.Hotkey)
		r.blocks(5)
		r.kill()
		r.node.Deregister(r.Hotkey)
		r.start()
		r.finish(ExitOutOfFunds, "τ2.006 of it is spent")
		r.wantLedger("register_limit", "register_limit")
	})
}

func TestBudgetLowersTheLimitInTheCall(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Budget = tao + tao/10
		r.start()
		r.node.Rivals(1) // past the budget, but within the limit
		r.finish(0, "")
		r.wantLedger("register_limit"+limitExceeded, "register_limit")
	})
}

func TestKeepWarnsAtOnceIfItCouldNotRegisterAgain(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Keep, r.Proxy = true, delegate.Address()
		r.node.AddNeuron(chain.Member{Hotkey: r.Hotkey, Coldkey: r.Coldkey})
		if r.start(); r.ended() || !strings.Contains(r.log.String(), "not a proxy") {
			r.Error("no warning")
		}
	})
}

func TestKeepWaitsForFunds(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.Keep, r.Coldkey = true, delegate.Address()
		r.start()
		r.blocks(3)
		r.node.Fund(r.Coldkey, uint64(2*tao))
		r.blocks(5)
		r.wantLedger("register_limit")
	})
}

func TestOpenEVMAttemptBarsOtherSigners(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.useEVM()
		r.evmNode.Around = func(method string, serve func()) error {
			if method == "eth_sendRawTransaction" {
				return os.ErrDeadlineExceeded
			}
			serve()
			return nil
		}
		r.start()
		r.kill()
		r.evm, r.Coldkey = nil, coldkey.Address()
		r.start()
		if r.finish(ExitRefused, "can still land"); len(r.node.Submissions()) > 0 {
			r.Error("a native attempt was sent")
		}
	})
}

func TestRegistersThroughARateLimit(t *testing.T) {
	withRig(t, chaintest.Pow475, func(r *rig) {
		r.node.SetGate(chaintest.RateLimit(time.Second, 5, &chaintest.Refusal{Code: -32005, Message: "Too many requests", Data: map[string]int{"retry_after": 1}}))
		r.start()
		r.finish(0, "")
		r.wantLedger("register_limit")
		if r.node.Accepted() != 1 || r.result.Block > 3 {
			r.Errorf("registered in block %d over %d connections", r.result.Block, r.node.Accepted())
		}
	})
}

func TestRequestsABlock(t *testing.T) {
	withRig(t, chaintest.Pow475, func(r *rig) {
		r.Limit = 994240422 // the third block's price
		r.start()
		var requests atomic.Int32
		r.node.OnRequest(func(string) { requests.Add(1) })
		for i, most := range []int32{4, 6, 6, 6, 17} { // waiting, sending, twice not final, final
			r.blocks(1)
			if got := requests.Swap(0); got > most {
				r.Errorf("%d requests for block %d, want at most %d", got, i+1, most)
			}
		}
		if !r.ended() {
			r.Error("not settled")
		}
	})
}

func TestAutoBurnsWhenItsProofsGetNowhere(t *testing.T) {
	refuse := func(refusal *chaintest.Refusal) func(*rig) {
		return func(r *rig) {
			r.node.OnRequest(func(method string) {
				if method == submit && r.journal().Open[len(r.journal().Open)-1].Route == ByPow {
					r.node.RefuseNext(refusal)
				}
			})
		}
	}
	for name, test := range map[string]struct {
		runtime chaintest.Runtime
		setup   func(*rig)
		want    string
		by      uint64 // block
	}{
		"refused":          {chaintest.Pow475, refuse(chaintest.Custom(255)), "register_limit", 5},
		"refused for good": {chaintest.Pow475, refuse(chaintest.Custom(99)), "register_limit", 5},
		"another signer":   {chaintest.Interval393, refuse(chaintest.Custom(255)), "burned_register", 9},
		"never included":   {chaintest.Pow475, refuse(chaintest.AlreadyImported), "register_limit", 8},
		"no room":          {chaintest.Pow475, func(r *rig) { r.node.Set("MaxRegistrationsPerBlock", 0) }, "register_limit", 5},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, test.runtime, func(r *rig) {
				r.Limit, r.AcceptNoLimit = tao/2, true
				r.usePow(after(0))
				test.setup(r)
				r.start()
				r.blocks(1)
				r.node.Set("Burn", uint64(tao/4))
				r.finish(0, "")
				if r.wantLedger(test.want); r.result.Block > test.by {
					r.Errorf("burned only in block %d", r.result.Block)
				}
			})
		})
	}
}

func TestPowAloneStopsOnARefusalThatLasts(t *testing.T) {
	withRig(t, chaintest.Pow475, func(r *rig) {
		r.Burn = false
		r.usePow(after(0))
		r.node.RefuseNext(chaintest.Custom(0))
		r.start()
		r.finish(ExitRefused, "swap")
	})
}

func TestFreePowPassesASpentFeeCap(t *testing.T) {
	withRig(t, chaintest.Pow475, func(r *rig) {
		r.Limit, r.MaxFees = tao, 2*fee
		r.start()
		r.node.Rivals(1)
		r.finish(ExitOutOfFunds, "--max-fees")
		r.Burn, r.MaxFees = false, 0
		r.usePow(after(0))
		r.start()
		r.finish(0, "")
		r.wantLedger("register_limit"+limitExceeded, "pow_register")
	})
}

func TestPendingEVMTransactionAboveTheNewOrderIsNamed(t *testing.T) {
	for name, lower := range map[string]func(*rig){
		"limit":  func(r *rig) { r.Limit = 2 * tao },
		"budget": func(r *rig) { r.Budget = 2 * tao },
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, chaintest.Burn424, func(r *rig) {
				r.useEVM()
				r.Limit = 5 * tao
				r.evmNode.Refuse("eth_sendRawTransaction", "already known")
				r.start()
				r.kill()
				old := r.journal().Open[0].Ticket.Hash.String() + " of an earlier run can still land, with a limit of τ5 "
				lower(r)
				r.evmNode.Refuse("eth_sendRawTransaction", "replacement transaction underpriced")
				if r.start(); !strings.Contains(r.log.String(), old) {
					r.Error("no warning at the start")
				}
				if r.finish(ExitRefused, old); r.journal().AtRisk().Burn != 5*tao {
					r.Errorf("books %+v", r.journal().Books)
				}

				r.evmNode.Refuse("eth_sendRawTransaction", "")
				r.start()
				r.finish(0, "")
				r.wantLedger("purchase")
			})
		})
	}
}

func TestFailedEVMTrialEndsAsTheNativeCallWould(t *testing.T) {
	const failed = `evm error: Other("dispatch execution failed: `
	for answer, code := range map[string]int{
		failed + `TooManyStakingHotkeys")`:         ExitRefused,
		failed + `ErrorOfALaterRuntime")`:          ExitRefused,
		"revert NonAssociatedColdKey":              ExitRefused,
		failed + `NotEnoughBalanceToStake")`:       ExitOutOfFunds,
		failed + `TooManyRegistrationsThisBlock")`: 0,
		"Client error: UnknownBlock":               0,
	} {
		t.Run(answer, func(t *testing.T) {
			withRig(t, chaintest.Burn424, func(r *rig) {
				r.useEVM()
				r.evmNode.Refuse("eth_estimateGas", answer)
				r.start()
				r.blocks(2)
				r.evmNode.Refuse("eth_estimateGas", "")
				r.finish(code, "would fail on chain")
			})
		})
	}
}

func TestRestartNeverPaysForASecondUIDUnasked(t *testing.T) {
	withRig(t, chaintest.Burn424, func(r *rig) {
		r.start()
		r.node.OnRequest(func(string) {
			if r.journal().Spent.Burn > 0 { // booked, and not yet reported
				r.cancel()
			}
		})
		r.finish(ExitInterrupted, "")
		r.node.OnRequest(nil)
		r.node.Deregister(r.Hotkey)
		r.start()
		r.finish(ExitRefused, "lost its UID")
		r.start()
		r.finish(0, "")
		r.wantLedger("register_limit", "register_limit")
	})
}
