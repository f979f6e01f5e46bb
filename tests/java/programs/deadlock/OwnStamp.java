import java.util.concurrent.locks.StampedLock;

/** A StampedLock is not re-entrant, so its writer waits for itself. */
public class OwnStamp {
    public static void main(String[] args) throws Exception {
        var lock = new StampedLock();
        Thread thread = Threads.start(() -> {
            lock.writeLock();
            lock.readLock(); // deadlock A
        });
        Threads.until(() -> thread.getState() == Thread.State.WAITING);
        Runtime.getRuntime().halt(0);
    }
}
