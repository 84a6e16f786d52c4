package uaserver

import (
	"cmp"
	"crypto/rand"
	"time"

	"github.com/gopcua/opcua/ua"

	"github.com/ctrld/ctrld/hil/internal/points"
)

const (
	productName = "ctrld simulated plant"
	maxSessions = 1000
)

type session struct {
	token    string
	timeout  time.Duration
	lastUsed time.Time
	// publishes are the client's Publish requests that wait for something to say.
	publishes     []publishCall
	subscriptions map[uint32]*subscription
}

func (s *session) expired() bool { return time.Since(s.lastUsed) > s.timeout }

func (s *Server) serveSessions() {
	serve(s, func(c call, r *ua.FindServersRequest) ua.Response {
		return &ua.FindServersResponse{ResponseHeader: c.ok(), Servers: []*ua.ApplicationDescription{s.endpoints(r.EndpointURL)[0].Server}}
	})
	serve(s, func(c call, r *ua.GetEndpointsRequest) ua.Response {
		return &ua.GetEndpointsResponse{ResponseHeader: c.ok(), Endpoints: s.endpoints(r.EndpointURL)}
	})
	serve(s, s.createSession)
	serveInSession(s, activateSession)
	serveInSession(s, func(c call, _ *ua.CloseSessionRequest) ua.Response {
		s.endSession(c.session)
		return &ua.CloseSessionResponse{ResponseHeader: c.ok()}
	})
}

// endpoints describes the one endpoint under the name that the client dialled,
// so that every alias and forwarded port works.
func (s *Server) endpoints(dialled string) []*ua.EndpointDescription {
	url := cmp.Or(dialled, "opc.tcp://"+s.Addr())
	return []*ua.EndpointDescription{{
		EndpointURL: url,
		Server: &ua.ApplicationDescription{
			ApplicationURI:  points.NamespaceURI,
			ProductURI:      "urn:ctrld",
			ApplicationName: ua.NewLocalizedText(productName),
			ApplicationType: ua.ApplicationTypeServer,
			DiscoveryURLs:   []string{url},
		},
		SecurityMode:        ua.MessageSecurityModeNone,
		SecurityPolicyURI:   ua.SecurityPolicyURINone,
		UserIdentityTokens:  []*ua.UserTokenPolicy{{PolicyID: "anonymous", TokenType: ua.UserTokenTypeAnonymous}},
		TransportProfileURI: "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary",
	}}
}

func (s *Server) createSession(c call, r *ua.CreateSessionRequest) ua.Response {
	for _, old := range s.sessions {
		if old.expired() {
			s.endSession(old)
		}
	}
	if len(s.sessions) >= maxSessions {
		return c.fault(ua.StatusBadTooManySessions)
	}
	token := ua.NewByteStringNodeID(0, nonce())
	timeout := revise(r.RequestedSessionTimeout, 10*time.Second, time.Hour)
	s.sessions[token.String()] = &session{
		token: token.String(), timeout: timeout, lastUsed: time.Now(), subscriptions: map[uint32]*subscription{},
	}
	return &ua.CreateSessionResponse{
		ResponseHeader:        c.ok(),
		SessionID:             ua.NewNumericNodeID(plantNamespace, plantFolder+s.nextID()),
		AuthenticationToken:   token,
		RevisedSessionTimeout: float64(timeout.Milliseconds()),
		ServerNonce:           nonce(),
		ServerEndpoints:       s.endpoints(r.EndpointURL),
		ServerSignature:       &ua.SignatureData{},
	}
}

func activateSession(c call, r *ua.ActivateSessionRequest) ua.Response {
	switch r.UserIdentityToken.Value.(type) {
	case nil, *ua.AnonymousIdentityToken:
		return &ua.ActivateSessionResponse{ResponseHeader: c.ok(), ServerNonce: nonce()}
	default: // accepting a password would suggest that it was checked
		return c.fault(ua.StatusBadIdentityTokenRejected)
	}
}

// touchSession gives the token's session, renewed, or nil.
func (s *Server) touchSession(token *ua.NodeID) *session {
	found := s.sessions[token.String()]
	if found == nil {
		return nil
	}
	if found.expired() {
		s.endSession(found)
		return nil
	}
	found.lastUsed = time.Now()
	return found
}

func (s *Server) endSession(ended *session) {
	for _, sub := range ended.subscriptions {
		sub.end()
	}
	delete(s.sessions, ended.token)
}

func (s *Server) nextID() uint32 {
	s.lastID++
	return s.lastID
}

// revise brings a time that a client asks for, in milliseconds, within limits.
func revise(milliseconds float64, least, most time.Duration) time.Duration {
	if milliseconds > float64(least.Milliseconds()) { // false for NaN
		return time.Duration(min(milliseconds, float64(most.Milliseconds()))) * time.Millisecond
	}
	return least
}

func nonce() []byte {
	b := make([]byte, 32)
	_, _ = rand.Read(b) // never fails
	return b
}
