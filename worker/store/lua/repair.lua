-- Run after steps were lost from the middle of the log, so that no damaged job stalls the queue or
-- looks complete.

local NEEDED_FIELDS = {
  'format', 'kind', 'state', 'spec', 'total', 'chunks', 'expected_seconds', 'retention_seconds',
  'sequence', 'created_at', 'idempotency', 'fingerprint', 'done', 'next_chunk', 'chunks_done',
  'busy_seconds',
}
local STATES = {'queued', 'running', unpack(FINAL_STATES)}

local function all_refs()
  local refs = {}
  for _, key in ipairs(redis.call('KEYS', job_key('*'))) do
    refs[string.match(key, job_key('([^:]*:?[^:]*)'))] = true
  end
  for _, state in ipairs(STATES) do
    for _, ref in ipairs(redis.call('ZRANGE', state_key(state), 0, -1)) do refs[ref] = true end
  end
  return refs
end

local function is_whole(ref)
  local values = redis.call('HMGET', job_key(ref), unpack(NEEDED_FIELDS))
  for place = 1, #NEEDED_FIELDS do
    if not values[place] then return false end
  end
  return is_unfinished(ref) or field(ref, 'expires_at')
end

local function check_ended(ref, reason)
  local state, outcome = field(ref, 'state'), nil
  local chunks = tonumber(field(ref, 'chunks'))
  if state == 'succeeded' then
    -- Each commit writes the whole tally, so the last one holds every chunk.
    if field(ref, 'tally') or redis.call('HLEN', outputs_key(ref)) == chunks then
      redis.call('HSET', job_key(ref), 'done', field(ref, 'total'), 'chunks_done', chunks)
    else
      state, outcome = 'failed', 'has lost results, and now counts as failed'
      redis.call('HSET', job_key(ref), 'error', reason)
    end
  end
  drop_work(ref)
  set_state(ref, state, field(ref, 'expires_at'))
  for _, key in ipairs({job_key(ref), outputs_key(ref)}) do
    redis.call('EXPIREAT', key, math.ceil(field(ref, 'expires_at')))
  end
  return outcome
end

-- A tally does not say which chunks it holds, so a study starts over. It comes to the same numbers.
local function start_over(ref)
  redis.call('HDEL', job_key(ref), 'tally')
  redis.call('HSET', job_key(ref), 'done', 0, 'next_chunk', 0, 'chunks_done', 0, 'busy_seconds', 0)
  return true
end

local function reopen_chunks(ref)
  local chunks = tonumber(field(ref, 'chunks'))
  for chunk = 0, chunks - 1 do
    if redis.call('HEXISTS', outputs_key(ref), chunk) == 0 then
      if redis.call('HEXISTS', inputs_key(ref), chunk) == 0 then return false end
      redis.call('ZADD', lost_key(ref), 1, chunk)
    end
  end
  redis.call('PERSIST', inputs_key(ref))
  redis.call('HSET', job_key(ref),
    'next_chunk', chunks, 'chunks_done', redis.call('HLEN', outputs_key(ref)))
  return true
end

local function resume(ref, reason)
  redis.call('UNLINK', running_key(ref), lost_key(ref))
  local reset = field(ref, 'kind') == 'study' and start_over or reopen_chunks
  if reset(ref) then
    set_state(ref, 'queued')
    schedule(ref)
    return 'is queued again'
  end
  redis.call('HSET', job_key(ref), 'error', reason)
  finish(ref, 'failed')
  return 'has lost its input, and has failed'
end

local function repair_job(ref, reason)
  local owner, id = split_ref(ref)
  for _, state in ipairs(STATES) do unlist(ref, state) end
  if not is_whole(ref) then
    drop_work(ref)
    local had_data = redis.call('UNLINK', job_key(ref), outputs_key(ref)) > 0
    return had_data and 'has lost its record, and is removed' or nil
  end
  local sequence = tonumber(field(ref, 'sequence'))
  redis.call('ZADD', owner_key(owner), sequence, id)
  redis.call('SET', SEQUENCE, math.max(sequence, redis.call('GET', SEQUENCE) or 0))
  return (is_unfinished(ref) and resume or check_ended)(ref, reason)
end

function commands.repair(reason)
  local outcomes = {}
  for ref in pairs(all_refs()) do
    local _, id = split_ref(ref)
    local outcome = id and tonumber(field(ref, 'format') or FORMAT) == FORMAT and repair_job(ref, reason)
    if outcome then outcomes[#outcomes + 1] = {id, outcome} end
  end
  -- The leases of chunks that no longer count as running end at the next sweep, harmlessly.
  return outcomes
end
