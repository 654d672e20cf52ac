// Hosts a cluster of etcd's Raft library, unmodified, for `quorate drive raft-etcd`. README.md says how to build it.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"sort"

	"go.etcd.io/etcd/raft"
	pb "go.etcd.io/etcd/raft/raftpb"
)

var forgetVote = flag.Bool("forget-vote", false, "plant a fault: leave the vote out of what is stored")

type object = map[string]any

// disk names the members itself, so that the log need not start with entries that add them.
type disk struct {
	*raft.MemoryStorage
	voters []uint64
}

func (d disk) InitialState() (pb.HardState, pb.ConfState, error) {
	state, _, err := d.MemoryStorage.InitialState()
	return state, pb.ConfState{Voters: d.voters}, err
}

type node struct {
	*raft.RawNode
	id   uint64
	disk disk
}

var nodes map[string]*node
var messages []pb.Message // a message's id is its place here
var statuses = map[raft.StateType]string{raft.StateFollower: "follower", raft.StateCandidate: "candidate", raft.StateLeader: "leader"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func nameOf(id uint64) string { return fmt.Sprint("Node ", id) }

// The model writes none where the library has 0.
func orNone(value uint64) any {
	if value == 0 {
		return nil
	}
	return value
}

func spelled(entries []pb.Entry) []object {
	items := []object{}
	for _, entry := range entries {
		items = append(items, object{"term": entry.Term})
	}
	return items
}

func (n *node) start() {
	n.RawNode = must(raft.NewRawNode(&raft.Config{ID: n.id, ElectionTick: 10, HeartbeatTick: 1, Storage: n.disk,
		MaxSizePerMsg: 20, MaxInflightMsgs: 4, Logger: &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)}}))
}

func (n *node) store(ready raft.Ready) {
	n.disk.Append(ready.Entries)
	if state := ready.HardState; !raft.IsEmptyHardState(state) {
		if *forgetVote {
			state.Vote = 0
		}
		n.disk.SetHardState(state)
	}
}

func describe(m pb.Message) (string, object) {
	switch m.Type {
	case pb.MsgVote:
		return "requestVote", object{"term": m.Term, "lastTerm": orNone(m.LogTerm), "lastIndex": m.Index}
	case pb.MsgVoteResp:
		return "voteReply", object{"term": m.Term, "granted": !m.Reject}
	case pb.MsgApp:
		return "appendEntries", object{"term": m.Term, "prevIndex": m.Index, "prevTerm": orNone(m.LogTerm), "items": spelled(m.Entries), "commit": m.Commit}
	case pb.MsgAppResp:
		return "appendReply", object{"term": m.Term, "success": !m.Reject, "index": m.Index}
	case pb.MsgHeartbeat:
		return "beat", object{"term": m.Term, "commit": m.Commit}
	case pb.MsgHeartbeatResp:
		return "beatReply", object{"term": m.Term}
	}
	panic(m.Type)
}

// report does what the library asks for, and gives the step that it took. In the model, each append is a step of its own.
func (n *node) report(action string) []object {
	ready := n.Ready()
	n.store(ready)
	n.Advance(ready)
	// The library goes through its peers in the order of a Go map, which differs from run to run.
	sort.SliceStable(ready.Messages, func(i, j int) bool { return ready.Messages[i].To < ready.Messages[j].To })
	sent, appends := []object{}, []object{}
	for _, m := range ready.Messages {
		name, fields := describe(m)
		message := object{"id": len(messages), "name": name, "fields": fields, "to": nameOf(m.To)}
		// The library reuses the memory of its entries, where a real network would have copied them.
		m.Entries = append([]pb.Entry{}, m.Entries...)
		messages = append(messages, m)
		if m.Type == pb.MsgApp {
			args := object{"peer": m.To, "prevIndex": m.Index, "size": len(m.Entries)}
			appends = append(appends, object{"actor": nameOf(n.id), "action": "replicate", "arguments": args, "sent": []object{message}})
		} else {
			sent = append(sent, message)
		}
	}
	s := n.BasicStatus()
	entries, _ := n.disk.Entries(1, must(n.disk.LastIndex())+1, math.MaxUint64)
	state := object{"term": orNone(s.Term), "votedFor": orNone(s.Vote), "status": statuses[s.RaftState], "commit": s.Commit, "log": spelled(entries)}
	return append([]object{{"actor": nameOf(n.id), "action": action, "state": state, "sent": sent}}, appends...)
}

func reset(size uint64) {
	nodes, messages = map[string]*node{}, nil
	var voters []uint64
	for id := uint64(1); id <= size; id++ {
		voters = append(voters, id)
	}
	for _, id := range voters {
		nodes[nameOf(id)] = &node{id: id, disk: disk{raft.NewMemoryStorage(), voters}}
		nodes[nameOf(id)].start()
	}
}

func main() {
	flag.Parse()
	input, output := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var request struct {
			Do, Actor, Action string
			ID                int
			Parameters        struct{ Nodes uint64 }
		}
		if input.Decode(&request) != nil {
			return
		}
		n, action := nodes[request.Actor], request.Action
		switch {
		case request.Do == "reset":
			reset(request.Parameters.Nodes)
			output.Encode(object{"actions": []string{"timeout", "request", "heartbeat"}, "events": []object{}})
			continue
		case request.Do == "restart":
			action = "restart"
			n.start()
		case request.Do == "deliver":
			action, _ = describe(messages[request.ID])
			n.Step(messages[request.ID])
		case action == "timeout":
			n.Campaign()
		case action == "request":
			n.Propose([]byte("x"))
		case action == "heartbeat":
			n.Tick()
		}
		output.Encode(object{"events": n.report(action)})
	}
}
