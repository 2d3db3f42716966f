-- Stored arrays. They never change and never expire.

local function arrays_key(owner) return 'doa:arrays:' .. owner end                -- hash, by id
local function summaries_key(owner) return 'doa:arrays:' .. owner .. ':about' end -- hash, by id

function commands.add(owner, id, summary, array, most)
  -- The client sends a command again when its connection breaks before the reply.
  if redis.call('HEXISTS', summaries_key(owner), id) == 1 then return 1 end
  if redis.call('HLEN', summaries_key(owner)) >= tonumber(most) then return 0 end
  redis.call('HSET', arrays_key(owner), id, array)
  redis.call('HSET', summaries_key(owner), id, summary)
  return 1
end

function commands.get(owner, id)
  return {redis.call('HGET', summaries_key(owner), id), redis.call('HGET', arrays_key(owner), id)}
end

function commands.exists(owner, id) return redis.call('HEXISTS', summaries_key(owner), id) end

function commands.list(owner) return redis.call('HVALS', summaries_key(owner)) end

function commands.delete(owner, id)
  redis.call('HDEL', arrays_key(owner), id)
  return redis.call('HDEL', summaries_key(owner), id)
end
