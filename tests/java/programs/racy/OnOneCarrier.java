// java: 21
// options: -Djdk.virtualThreadScheduler.parallelism=1 -Djdk.virtualThreadScheduler.maxPoolSize=1

/** Virtual threads race although one carrier runs them both. */
public class OnOneCarrier {
    static int counter;

    public static void main(String[] args) throws Exception {
        Turn started = new Turn();
        Turn counted = new Turn();
        Thread first = Thread.startVirtualThread(Threads.task(() -> {
            started.await();
            counter++; // race A
            counted.pass();
        }));
        Thread second = Thread.startVirtualThread(Threads.task(() -> {
            counted.await();
            counter++; // race A
        }));
        started.pass();
        first.join();
        second.join();
    }
}
