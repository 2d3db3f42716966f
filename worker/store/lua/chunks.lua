-- What a worker asks of the store. Each command is one atomic step.
-- A chunk is fresh (from `next_chunk` on), running, lost, or else committed.

-- A chunk that has lost its process this often may be what kills it. Only one such suspect runs at
-- a time, so that an innocent one does not die beside the guilty one again.
local SUSPECT_LOSSES = 2
local LONGEST_TICK_SECONDS = 2

-- Leases run on a clock that only sweeps advance. It stands still through an outage, during
-- which nobody could renew a lease.
local function clock() return tonumber(redis.call('HGET', CLOCK, 'seconds') or 0) end

local function advance_clock()
  local gap = now - (redis.call('HGET', CLOCK, 'read_at') or now)
  local tick = math.max(0, math.min(gap, LONGEST_TICK_SECONDS))
  redis.call('HSET', CLOCK, 'seconds', clock() + tick, 'read_at', now)
end

local function has_fresh_chunk(ref)
  return tonumber(field(ref, 'next_chunk')) < tonumber(field(ref, 'chunks'))
end

local function reschedule(ref)
  if has_fresh_chunk(ref) or redis.call('EXISTS', lost_key(ref)) == 1 then
    schedule(ref)
  else
    redis.call('ZREM', READY, ref)
  end
end

local function suspect_is_running()
  return redis.call('ZSCORE', LEASES, redis.call('GET', SUSPECT) or '')
end

-- The next job, chunk and its losses so far. Jobs of another format are left to other workers.
local function next_chunk()
  for _, ref in ipairs(redis.call('ZRANGE', READY, 0, -1)) do
    if tonumber(field(ref, 'format')) == FORMAT then
      local lost = redis.call('ZRANGE', lost_key(ref), -1, -1, 'WITHSCORES')
      if #lost == 0 then return ref, field(ref, 'next_chunk'), 0 end
      local losses = tonumber(lost[2])
      if losses < SUSPECT_LOSSES or not suspect_is_running() then return ref, lost[1], losses end
    end
  end
end

function commands.claim(lease_seconds)
  local ref, chunk, losses = next_chunk()
  if not ref then return false end
  local lease = ref .. ':' .. chunk
  if losses == 0 then redis.call('HINCRBY', job_key(ref), 'next_chunk', 1) end
  if losses >= SUSPECT_LOSSES then redis.call('SET', SUSPECT, lease) end
  redis.call('ZREM', lost_key(ref), chunk)
  redis.call('HSET', running_key(ref), chunk, losses)
  redis.call('ZADD', LEASES, clock() + lease_seconds, lease)
  if field(ref, 'state') == 'queued' then
    set_state(ref, 'running')
    redis.call('HSET', job_key(ref), 'started_at', now, 'progressed_at', now)
  end
  reschedule(ref)
  return {
    ref, chunk, field(ref, 'kind'), field(ref, 'spec'), redis.call('HGET', inputs_key(ref), chunk),
    next_chunk() and 1 or 0,
  }
end

function commands.renew(ref, chunk, lease_seconds)
  redis.call('ZADD', LEASES, 'XX', clock() + lease_seconds, ref .. ':' .. chunk)
end

function commands.tally(ref)
  return {field(ref, 'chunks_done') or 0, field(ref, 'tally')}
end

local function end_lease(ref, chunk)
  redis.call('ZREM', LEASES, ref .. ':' .. chunk)
  redis.call('HDEL', running_key(ref), chunk)
end

local function is_open(ref, chunk)
  return redis.call('HGET', running_key(ref), chunk) or redis.call('ZSCORE', lost_key(ref), chunk)
end

local function record_progress(ref, chunk, units, seconds)
  end_lease(ref, chunk)
  redis.call('ZREM', lost_key(ref), chunk)
  redis.call('HDEL', inputs_key(ref), chunk)
  redis.call('HINCRBY', job_key(ref), 'done', units)
  -- The cap keeps downtime out of the ETA.
  local gap = math.min(now - field(ref, 'progressed_at'), seconds + LONGEST_WAIT_SECONDS)
  -- Redis 8 would log HINCRBYFLOAT as a command that older servers cannot load.
  local busy = field(ref, 'busy_seconds') + math.max(gap, 0)
  redis.call('HSET', job_key(ref), 'busy_seconds', busy, 'progressed_at', now)
  if redis.call('HINCRBY', job_key(ref), 'chunks_done', 1) == tonumber(field(ref, 'chunks')) then
    finish(ref, 'succeeded')
  elseif not has_fresh_chunk(ref) then
    reschedule(ref)
  end
end

function commands.commit_output(ref, chunk, units, seconds, output)
  if is_open(ref, chunk) then
    redis.call('HSET', outputs_key(ref), chunk, output)
    record_progress(ref, chunk, units, seconds)
  end
end

-- `tally` includes this chunk and the `merged` before it. Returns 0 if another came between.
function commands.commit_tally(ref, chunk, units, seconds, tally, merged)
  if is_open(ref, chunk) then
    if field(ref, 'chunks_done') ~= merged then return 0 end
    redis.call('HSET', job_key(ref), 'tally', tally)
    record_progress(ref, chunk, units, seconds)
  end
  return 1
end

function commands.lose(ref, chunk, attempts, reason)
  local losses = redis.call('HGET', running_key(ref), chunk)
  end_lease(ref, chunk)
  if not losses then return end
  if losses + 1 < tonumber(attempts) then
    redis.call('ZADD', lost_key(ref), losses + 1, chunk)
    redis.call('ZADD', READY, 0, ref)
    return
  end
  local message = string.format('Chunk %d of %d was tried %d times. %s',
    chunk + 1, field(ref, 'chunks'), losses + 1, reason)
  redis.call('HSET', job_key(ref), 'error', message)
  finish(ref, 'failed')
end

function commands.sweep(worker, lease_seconds, attempts, reason)
  advance_clock()
  redis.call('ZADD', WORKERS, now + lease_seconds, worker)
  redis.call('ZREMRANGEBYSCORE', WORKERS, 0, now)
  for _, lease in ipairs(redis.call('ZRANGE', LEASES, 0, clock(), 'BYSCORE')) do
    local ref, chunk = string.match(lease, '^(.*):(%d+)$')
    commands.lose(ref, chunk, attempts, reason)
  end
  unlist_expired()
  return next_chunk() and 1 or 0
end

function commands.workers()
  return redis.call('ZRANGE', WORKERS, now, '+inf', 'BYSCORE')
end

function commands.sign_off(worker)
  redis.call('ZREM', WORKERS, worker)
end
