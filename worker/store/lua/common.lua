-- Every key of the store, and the steps that gateways and workers share.
-- A job's `ref` is "<owner>:<id>", so no caller can name another owner's job.

local FORMAT = 1

local READY = 'doa:ready'       -- sorted set: jobs with a chunk to hand out, by whose turn it is
local LEASES = 'doa:leases'     -- sorted set: "<ref>:<chunk>" being run, by when the lease ends
local SUSPECT = 'doa:suspect'   -- string: the lease of the chunk that is being retried alone
local CLOCK = 'doa:clock'       -- hash: the time that leases are measured in
local WORKERS = 'doa:workers'   -- sorted set: workers, by when they count as gone
local ENDED = 'doa:ended'       -- hash: how many jobs have ever ended in each state
local SEQUENCE = 'doa:sequence' -- counter: orders the lists of jobs

local function job_key(ref) return 'doa:job:' .. ref end                     -- hash: the record
local function inputs_key(ref) return 'doa:job:' .. ref .. ':inputs' end     -- hash, by chunk
local function outputs_key(ref) return 'doa:job:' .. ref .. ':outputs' end   -- hash, by chunk
local function running_key(ref) return 'doa:job:' .. ref .. ':running' end   -- hash: chunk, losses
local function lost_key(ref) return 'doa:job:' .. ref .. ':lost' end         -- sorted set, by losses
local function state_key(state) return 'doa:state:' .. state end             -- sorted set, by expiry
local function owner_key(owner) return 'doa:owner:' .. owner end             -- sorted set of ids
local function idempotency_key(owner, digest) return 'doa:idempotency:' .. owner .. ':' .. digest end

local FINAL_STATES = {'succeeded', 'failed', 'cancelled'}
local LONGEST_WAIT_SECONDS = 10

local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6

local commands = {}

local function split_ref(ref) return string.match(ref, '^(.*):([^:]*)$') end

local function field(ref, name) return redis.call('HGET', job_key(ref), name) end

local function is_unfinished(ref)
  local state = field(ref, 'state')
  return state == 'queued' or state == 'running'
end

local function set_state(ref, state, expiry)
  redis.call('ZREM', state_key(field(ref, 'state') or state), ref)
  redis.call('ZADD', state_key(state), expiry or '+inf', ref)
  redis.call('HSET', job_key(ref), 'state', state)
end

-- The job with the least work left goes first, but none is passed over for long.
local function schedule(ref)
  local left = field(ref, 'expected_seconds') * (1 - field(ref, 'next_chunk') / field(ref, 'chunks'))
  redis.call('ZADD', READY, now + math.min(left, LONGEST_WAIT_SECONDS), ref)
end

local function drop_work(ref)
  for _, chunk in ipairs(redis.call('HKEYS', running_key(ref))) do
    redis.call('ZREM', LEASES, ref .. ':' .. chunk)
  end
  redis.call('ZREM', READY, ref)
  redis.call('UNLINK', inputs_key(ref), running_key(ref), lost_key(ref))
end

local function finish(ref, state)
  local retention = field(ref, 'retention_seconds')
  drop_work(ref)
  set_state(ref, state, now + retention)
  redis.call('HSET', job_key(ref), 'finished_at', now, 'expires_at', now + retention)
  redis.call('HINCRBY', ENDED, state, 1)
  redis.call('EXPIRE', job_key(ref), retention)
  redis.call('EXPIRE', outputs_key(ref), retention)
  redis.call('EXPIRE', idempotency_key(split_ref(ref), field(ref, 'idempotency')), retention)
end

local function unlist(ref, state)
  local owner, id = split_ref(ref)
  redis.call('ZREM', state_key(state), ref)
  redis.call('ZREM', owner_key(owner), id)
end

-- Redis removes an expired job's own keys; this removes it from the lists.
local function unlist_expired()
  for _, state in ipairs(FINAL_STATES) do
    local expired = redis.call('ZRANGE', state_key(state), 0, now, 'BYSCORE', 'LIMIT', 0, 100)
    for _, ref in ipairs(expired) do unlist(ref, state) end
  end
end
